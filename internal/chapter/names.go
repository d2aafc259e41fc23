// Package chapter tells which files are the chapters of one recording. Cameras begin a new file every few gigabytes or
// minutes, and lose no frame at the seam.
//
// Names only say which files might be; see [Series]. What their headers say decides; see [Header.RunsOnInto].
package chapter

import (
	"cmp"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// GoPro has the chapter before the recording's number: GX020042. Up to the HERO5, GOPR0042 came before GP010042.
	gopro = regexp.MustCompile(`^(G[HXLSP])(\d\d)(\d{4})$|^GOPR(\d{4})$`)
	// DJI's Osmo numbers its later chapters after the recording: DJI_0042, and then DJI_0042_001.
	osmo   = regexp.MustCompile(`^(DJI_\d{4})(?:_(\d{3}))?$`)
	digits = regexp.MustCompile(`\d+`)
	// A card's folders are numbered, as in 100MEDIA, and a camera goes on in the next when one is full (DCF).
	cardFolder = regexp.MustCompile(`(^|/)[1-9]\d\d([0-9A-Z_]{5})$`)
	// A number after such a word is that of a camera, not of a file.
	cameraNumber = regexp.MustCompile(`(CAM|CAMERA|CH|CHANNEL|LENS|ANGLE|VIEW)[ _-]?\d+\D*$`)
	// A camera with two lenses gives each every second number, and a letter after it.
	lensLetter = regexp.MustCompile(`\d_?[FRI]$`)
)

// name is what the name of a file says.
type name struct {
	series string // the same for files that may be of one recording
	number int    // of the chapter, from 1, if the name tells it; else zero
}

func stemOf(file string) string {
	base := path.Base(filepath.ToSlash(file))
	return strings.ToUpper(strings.TrimSuffix(base, path.Ext(base)))
}

func folderOf(file string) string { return path.Dir(filepath.ToSlash(file)) }

func parse(file string) name {
	stem := stemOf(file)
	place := cardFolder.ReplaceAllString(folderOf(file), "$1###$2") + "/*" + strings.ToUpper(path.Ext(file)) + " "
	if m := gopro.FindStringSubmatch(stem); m != nil {
		number, _ := strconv.Atoi(m[2]) // it is digits, or empty for the first
		if m[1] == "" || m[1] == "GP" {
			return name{series: place + "GP" + m[3] + m[4], number: number + 1}
		}
		return name{series: place + m[1] + m[3], number: number}
	}
	if osmo.MatchString(stem) {
		return name{series: place + "DJI"}
	}
	mask := func(run string) string { return strings.Repeat("#", len(run)) }
	return name{series: place + digits.ReplaceAllStringFunc(stem, mask)}
}

// isLater reports whether a file's name says that it is not the first of its recording.
func isLater(file string) bool {
	m := osmo.FindStringSubmatch(stemOf(file))
	return parse(file).number > 1 || (m != nil && m[2] != "")
}

// mayBeOne reports whether a file is of a format whose header tells its length, and has a number in its name.
func mayBeOne(file string) bool {
	extensions := []string{".mp4", ".mov", ".lrv", ".lrf", ".360", ".m4v"}
	return slices.Contains(extensions, strings.ToLower(path.Ext(file))) && digits.MatchString(stemOf(file))
}

// Series returns the sets of files that may hold chapters, each in the order in which they would have been recorded.
// The files of one are in one folder or in those of one card, and their names differ only in their digits.
func Series(files []string) (all [][]string) {
	bySeries := map[string][]string{}
	for _, file := range files {
		if mayBeOne(file) {
			series := parse(file).series
			bySeries[series] = append(bySeries[series], file)
		}
	}
	for _, series := range slices.Sorted(maps.Keys(bySeries)) {
		members := bySeries[series]
		slices.SortFunc(members, func(a, b string) int {
			return cmp.Or(
				cmp.Compare(parse(a).number, parse(b).number),
				strings.Compare(folderOf(a), folderOf(b)),
				strings.Compare(stemOf(a), stemOf(b)),
			)
		})
		if len(members) > 1 {
			all = append(all, members)
		}
	}
	return all
}

// isMakers reports whether a file has the name that a GoPro or a DJI gave it.
func isMakers(file string) bool {
	return parse(file).number > 0 || strings.HasPrefix(stemOf(file), "DJI_")
}

// countsBetween returns by how many files a camera has counted on from one name to another, going by the last number
// in each. It is zero if they are not counted. A short number is more often that of a camera than of a file.
func countsBetween(earlier, later string) int {
	const leastDigits = 3
	a, b := stemOf(earlier), stemOf(later)
	if m := osmo.FindStringSubmatch(b); m != nil && m[2] == "001" && m[1] == a {
		return 1
	}
	numbers, nextNumbers := digits.FindAllString(a, -1), digits.FindAllString(b, -1)
	if len(numbers) == 0 || len(numbers) != len(nextNumbers) || cameraNumber.MatchString(b) {
		return 0
	}
	last := len(numbers) - 1
	number, _ := strconv.Atoi(numbers[last]) // one that is too long counts nothing
	next, _ := strconv.Atoi(nextNumbers[last])
	switch {
	case len(numbers[last]) < leastDigits:
		return 0
	case next == 1 && strings.HasSuffix(numbers[last], "999") && folderOf(earlier) < folderOf(later):
		return 1
	case next == number+2 && lensLetter.MatchString(b):
		return 1
	}
	return max(next-number, 0)
}
