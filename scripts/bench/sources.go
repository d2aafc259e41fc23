package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file makes the sources of time that have a record for each frame.

// rowsToFile is a script that takes the program, an input and the list to write.
const rowsToFile = `"$1" extract "$2" -q --format csv > "$3"`

// sourceFiles gives the variant that a word of a command's line stands for.
var sourceFiles = map[string]variant{"SOURCE": stamped, "LIST": listed}

// derivations gives the line that makes a variant, and the variant that it reads.
var derivations = map[variant]command{
	stamped: {line: insertLine, reads: plain},
	withTAI: {line: insertLine + " --tai", reads: plain},
	listed:  {line: "sh -c ROWS sh mispstamp IN OUT", reads: stamped},
}

func (b bench) derive(ctx context.Context, in input, how command, path string) error {
	source, err := b.file(ctx, in, how.reads)
	if err != nil {
		return err
	}
	_, err = execute(ctx, b.expand(how.line, source, path))
	return err
}

// makeCued links plain to a path, and writes its subtitles beside that.
func (b bench) makeCued(ctx context.Context, in input, path string) error {
	video, err := b.file(ctx, in, plain)
	if err != nil {
		return err
	}
	if err := os.Link(video, path); err != nil {
		return errors.WithStack(err)
	}
	return writeCues(in.clip, strings.TrimSuffix(path, in.container)+"srt")
}

// writeCues writes a subtitle with the date for each frame of a clip at 30 Hz, as a drone does.
func writeCues(c clip, path string) error {
	const rate = 30
	file, err := os.Create(path)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	text := bufio.NewWriter(file)
	start := time.Date(2022, 7, 12, 0, 0, 0, 0, time.UTC)
	at := func(frame int64) time.Time { return start.Add(time.Duration(frame) * time.Second / rate) }
	for frame := range c.plays * int64(playTime*rate/time.Second) {
		fmt.Fprintf(text, "%d\n%s --> %s\n%s\n\n", frame+1, at(frame).Format("15:04:05,000"),
			at(frame+1).Format("15:04:05,000"), at(frame).Format("2006-01-02T15:04:05.000Z"))
	}
	return errors.WithStack(text.Flush())
}
