package oracle

import (
	"fmt"
	"testing"
)

// The frames of a scene have their numbers in their colour, in two digits. That says which frame a copy's was made
// from, whatever made the copy, and gives nothing away to what looks only at brightness.
const (
	colourDigits = 20
	colourStep   = 8
	colourZero   = 48
)

// Flying is the motion of a camera that never stands still.
const Flying = "n"

// Scene returns an H.264 clip at 30 frames a second, as from a camera that drifts and turns over rough ground. The seed
// chooses the ground, and the motion is an expression that gives how far it has come by frame n. It has at most 400
// frames.
func Scene(tb testing.TB, name string, seed, frames int, motion string) string {
	tb.Helper()
	ground := fmt.Sprintf("color=gray:s=160x160:r=30:d=0.03,noise=c0s=100:all_seed=%d,"+
		"scale=800:800:flags=bicubic,loop=-1:1,settb=1/30,setpts=N,"+
		"crop=400:400:x='(%[2]s)*0.7+20+20*sin((%[2]s)/25)':"+
		"y='60+(%[2]s)*0.3+40*sin((%[2]s)/40)':exact=1,"+
		"rotate=a='(%[2]s)/400':ow=320:oh=240", seed, motion)
	colour := fmt.Sprintf("color=s=2x2:r=30,geq=lum=0:cb='%d+%d*mod(N,%d)':"+
		"cr='%[1]d+%[2]d*floor(N/%[3]d)',scale=320:240,setsar=1", colourZero, colourStep, colourDigits)
	return Make(tb, name,
		fmt.Sprintf("-filter_complex %s,format=yuv420p[a];%s,format=yuv420p[b];[a][b]mergeplanes=0x001112:yuv420p "+
			"-frames:v %d -c:v libx264 -preset veryfast -crf 18 -g 30", ground, colour, frames))
}

// Numbers returns the number in its [Scene] of each frame of a copy.
func Numbers(tb testing.TB, path string) (numbers []int) {
	tb.Helper()
	pixels, _ := Run(tb, "ffmpeg", "-nostdin", "-v", "error", "-i", "file:"+path, "-map", "0:v:0",
		"-fps_mode", "passthrough",
		"-vf", "crop=iw/4:ih/4,scale=1:1:flags=area,format=yuv444p", "-f", "rawvideo", "-")
	digit := func(level byte) int { return (int(level) - colourZero + colourStep/2) / colourStep }
	for ; len(pixels) >= 3; pixels = pixels[3:] {
		numbers = append(numbers, digit(pixels[1])+colourDigits*digit(pixels[2]))
	}
	return numbers
}

// FollowsPictures checks the counts of a copy of a [Scene] that was stamped from [Start]: each picture has its own on
// one of its frames, and they all rise.
func FollowsPictures(tb testing.TB, numbers []int, counts []uint64) {
	tb.Helper()
	if len(numbers) != len(counts) || len(counts) == 0 {
		tb.Fatalf("%d counts for %d frames", len(counts), len(numbers))
	}
	own := Steady(colourDigits*colourDigits, 1, 30)
	hasOwn := false
	for i, number := range numbers {
		hasOwn = hasOwn || counts[i] == own[number]
		isLast := i+1 == len(numbers) || numbers[i+1] != number
		if (isLast && !hasOwn) || (i > 0 && number >= numbers[i-1] && counts[i] <= counts[i-1]) {
			tb.Fatalf("frame %d shows picture %d, and has the time of %.2f",
				i, number, float64(int64(counts[i]-StartCount))*30/1e6)
		}
		hasOwn = hasOwn && !isLast
	}
}
