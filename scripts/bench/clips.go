package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/pkg/errors"
)

// clipCount is how many short clips a batch has.
const clipCount = 1000

// makeClips fills a folder with copies of one play of a clip, as links.
func (b bench) makeClips(ctx context.Context, in input, folder string, count int) error {
	seed, err := b.seed(ctx, in.clip)
	if err != nil {
		return err
	}
	if err := os.Mkdir(folder, 0o700); err != nil {
		return errors.WithStack(err)
	}
	name := func(i int) string { return filepath.Join(folder, fmt.Sprintf("%04d.%s", i, in.container)) }
	err = b.encode(ctx, "-i IN -map 0 -c copy OUT", seed, name(0))
	for i := 1; i < count && err == nil; i++ {
		err = errors.WithStack(os.Link(name(0), name(i)))
	}
	return err
}

// eachClip is the script that runs ffmpeg on every file in a folder, as many at once as a batch does.
const eachClip = `mkdir "$3" && ls "$2" | xargs -P "$(getconf _NPROCESSORS_ONLN)" -I{} ` +
	`"$1" -nostdin -v error -i "$2/{}" -map 0 -c copy "$3/{}"`

// fewFiles is the script that runs a command with so few open files allowed that any leak of them would fail it.
const fewFiles = `ulimit -n $((24 + 8 * $(getconf _NPROCESSORS_ONLN))) && exec "$@"`
