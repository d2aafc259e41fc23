package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/pkg/errors"
)

// The containers of a ladder's segments.
const hlsInTS, hlsInMP4 = "mpegts", "fmp4"

// segmentCounts has how many segments each rendition has, by the variant.
var segmentCounts = map[variant]int{shortLadder: 100, ladder: 1000, longLadder: 10000}

// intoFolder is the script that stamps the ladder in one folder into another.
const intoFolder = `mkdir "$3" && exec "$1" insert "$2/top.m3u8" "$3/top.m3u8" -q --start 2022-07-12T09:05:03Z`

// makeLadder fills a folder with three renditions, each of whose segments is one group of pictures.
func (b bench) makeLadder(ctx context.Context, in input, folder string, segments int) error {
	const groupsInPlay, framesInGroup = 3, 32
	seed, err := b.seed(ctx, in.clip)
	if err != nil {
		return err
	}
	if err := os.Mkdir(folder, 0o700); err != nil {
		return errors.WithStack(err)
	}
	master := "#EXTM3U\n"
	for i := range 3 {
		name := fmt.Sprintf("v%d-.m3u8", i)
		master += "#EXT-X-STREAM-INF:BANDWIDTH=2000000\n" + name + "\n"
		arguments := fmt.Sprintf("-stream_loop %d -i IN -map 0:v -c copy -frames:v %d -hls_time 0.5 "+
			"-hls_playlist_type vod -hls_segment_type %s -hls_fmp4_init_filename v%d.mp4 OUT",
			segments/groupsInPlay, segments*framesInGroup, in.container, i)
		if err := b.encode(ctx, arguments, seed, filepath.Join(folder, name)); err != nil {
			return err
		}
	}
	return errors.WithStack(os.WriteFile(filepath.Join(folder, "top.m3u8"), []byte(master), 0o600))
}
