package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file measures the delay of a live relay from UDP or RTP to UDP on loopback: from the last byte of a frame going
// in, to the last byte of it coming out.

const (
	delayCase     = "delay"
	frameTime     = 40 * time.Millisecond
	transportSize = 188
	videoPID      = 0x100
	settling      = 50 // frames, in which a relay learns its input
)

// relay is a command, and whether the stream goes to it in RTP.
type relay struct {
	command
	isInRTP bool
}

var (
	stampingRelay = "mispstamp insert IN OUT -q --start now"
	relays        = []relay{
		{command: command{label: "insert", line: stampingRelay}},
		{command: command{label: "insert from RTP", line: stampingRelay}, isInRTP: true},
		{command: command{
			label: "ffmpeg -c copy",
			line:  "ffmpeg -nostdin -v error -analyzeduration 500k -i IN -c copy -flush_packets 1 -f mpegts OUT",
		}},
	}
)

// inRTP puts a header of RTP before some packets of a transport stream (RFC 2250, 2).
func inRTP(packets []byte, number uint16) []byte {
	const version, payloadType = 0x80, 33
	header := binary.BigEndian.AppendUint16([]byte{version, payloadType}, number)
	return slices.Concat(header, make([]byte, 8), packets)
}

// liveFrame is the packets from one frame of video to the next.
type liveFrame struct {
	data     []byte
	pts, dts time.Duration
}

func isVideo(packet []byte) bool { return int(packet[1]&0x1F)<<8|int(packet[2]) == videoPID }

func startsFrame(packet []byte) bool { return isVideo(packet) && packet[1]&0x40 != 0 }

func splitFrames(stream []byte) (frames []liveFrame) {
	read := func(f []byte) time.Duration {
		ticks := int64(f[0]>>1&7)<<30 | int64(f[1])<<22 | int64(f[2]>>1)<<15 | int64(f[3])<<7 | int64(f[4]>>1)
		return time.Duration(ticks) * time.Second / 90000
	}
	var waiting []byte // the tables before a frame
	for packet := range slices.Chunk(stream, transportSize) {
		waiting = append(waiting, packet...)
		if startsFrame(packet) {
			pes := packet[4:]
			if packet[3]&0x20 != 0 {
				pes = pes[1+pes[0]:]
			}
			frames = append(frames, liveFrame{pts: read(pes[9:]), dts: read(pes[9+5*int(pes[7]>>6&1):])})
		}
		if last := len(frames) - 1; isVideo(packet) {
			frames[last].data = append(frames[last].data, waiting...)
			waiting = nil
		}
	}
	return frames
}

// relay plays the frames through a command, and returns by how much each was delayed.
func (b bench) relay(ctx context.Context, c relay, frames []liveFrame) (delays []time.Duration, err error) {
	loopback := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}
	free, err := net.ListenUDP("udp", loopback)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	socket, err := net.ListenUDP("udp", loopback)
	_ = free.Close()
	if err != nil {
		return nil, errors.WithStack(err)
	}
	defer socket.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	const options = "?localaddr=127.0.0.1&pkt_size=1316"
	scheme := "udp://"
	if c.isInRTP {
		scheme = "rtp://"
	}
	argv := b.expand(c.line, scheme+free.LocalAddr().String()+options, "udp://"+socket.LocalAddr().String()+options)
	process := exec.CommandContext(ctx, argv[0], argv[1:]...)
	if err := process.Start(); err != nil {
		return nil, errors.WithStack(err)
	}
	defer func() { stop(); _ = process.Wait() }() // it is killed

	arrivals := make(chan []time.Time)
	go func() { arrivals <- receiveFrames(socket) }()
	var sent []time.Time
	var number uint16
	for i, began := 0, time.Now().Add(time.Second); i < len(frames) && ctx.Err() == nil; i++ {
		time.Sleep(time.Until(began.Add(time.Duration(i) * frameTime)))
		for datagram := range slices.Chunk(frames[i].data, 7*transportSize) {
			if c.isInRTP {
				number++
				datagram = inRTP(datagram, number)
			}
			_, _ = socket.WriteTo(datagram, free.LocalAddr()) // a loss shows below
		}
		sent = append(sent, time.Now())
	}
	_ = socket.SetReadDeadline(time.Now().Add(frameTime / 2))
	arrived := <-arrivals
	if len(arrived) < len(frames)-settling || len(arrived) > len(sent) {
		return nil, errors.Errorf("%s relayed %d of %d frames", c.label, len(arrived), len(frames))
	}
	for i := range len(arrived) - 1 { // the last may not be whole
		delays = append(delays, arrived[i].Sub(sent[i]))
	}
	return delays, nil
}

// receiveFrames returns when the last packet of each frame came.
func receiveFrames(socket io.Reader) (times []time.Time) {
	for buffer := make([]byte, 1<<16); ; {
		n, err := socket.Read(buffer)
		if err != nil {
			return times
		}
		for packet := range slices.Chunk(buffer[:n-n%transportSize], transportSize) {
			if startsFrame(packet) {
				times = append(times, time.Time{})
			}
			if isVideo(packet) && len(times) > 0 {
				times[len(times)-1] = time.Now()
			}
		}
	}
}

// measureDelay prints the delays beyond a stream's own reordering, which is until a decoder has shown the frame and
// those before it.
func (b bench) measureDelay(ctx context.Context, w io.Writer) error {
	var text strings.Builder
	text.WriteString("\n| Live relay | B-frames | Delay beyond the reordering, in frames: " +
		"median | 99th percentile |\n|---|--:|--:|--:|\n")
	for _, bFrames := range []string{"0", "3"} {
		fmt.Fprintf(os.Stderr, "bench: %s/%s B-frames\n", delayCase, bFrames)
		path := filepath.Join(b.work, "live"+bFrames+".ts")
		if err := b.encode(ctx, "-f lavfi -i IN -c:v libx264 -preset veryfast -b:v 1M -g 25 -bf "+bFrames+" OUT",
			"testsrc2=s=640x360:r=25:d=12", path); err != nil {
			return err
		}
		stream, err := os.ReadFile(path)
		if err != nil {
			return errors.WithStack(err)
		}
		frames := splitFrames(stream)
		for _, c := range relays {
			delays, err := b.relay(ctx, c, frames)
			if err != nil {
				return err
			}
			var beyond []float64
			var shown time.Duration
			for i, delay := range delays {
				shown = max(shown, frames[i].pts)
				if i >= settling {
					beyond = append(beyond, float64(delay-(shown-frames[i].dts))/float64(frameTime))
				}
			}
			slices.Sort(beyond)
			fmt.Fprintf(&text, "| %s | %s | **%.2f** | %.2f |\n",
				c.label, bFrames, median(beyond), beyond[len(beyond)*99/100])
		}
	}
	_, err := io.WriteString(w, text.String())
	return errors.WithStack(err)
}
