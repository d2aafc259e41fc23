package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/pkg/errors"
)

const bucketCase = "bucket"

// serveBucket is an S3 server that has one file. It is a process of its own, because its memory would count as that of
// the commands. It prints its environment. Then, for each delay that it reads, it prints the requests and bytes since
// the last, and gives the next requests that delay.
func serveBucket(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return errors.WithStack(err)
	}
	s := s3server.Start()
	defer s.Close()
	s.Put("in"+filepath.Ext(path), data)
	fmt.Println(strings.Join(s.Environment(), " "))
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		delay, err := time.ParseDuration(lines.Text())
		if err != nil {
			return errors.WithStack(err)
		}
		s.Delete("out" + filepath.Ext(path))
		s.Inject(func(*http.Request) s3server.Fault {
			time.Sleep(delay)
			return s3server.None
		})
		fmt.Println(s.Requests.Swap(0), s.Bytes.Swap(0))
	}
	return nil
}

// measureBucket prints what commands take of an S3 server on loopback, beside the same commands on files.
func (b bench) measureBucket(ctx context.Context, w io.Writer) error {
	table := "\n| Command in a bucket | Input | MB | Delay | Requests | MB read | Time ratio to a file | Seconds | " +
		"Peak MB |\n|---|---|--:|--:|--:|--:|--:|--:|--:|\n"
	for _, c := range []struct {
		command
		container string
	}{{verify, "mp4"}, {insert, "mp4"}, {verify, "ts"}, {insert, "ts"}} {
		in := input{h264, c.container}
		fmt.Fprintf(os.Stderr, "bench: %s/%s/%s\n", bucketCase, c.label, in)
		if err := os.Mkdir(b.folder(in), 0o700); err != nil {
			return errors.WithStack(err)
		}
		rows, err := b.inBucket(ctx, c.command, in)
		table += rows
		if err != nil {
			return err
		}
		if err := os.RemoveAll(b.folder(in)); err != nil {
			return errors.WithStack(err)
		}
	}
	_, err := io.WriteString(w, table)
	return errors.WithStack(err)
}

func (b bench) inBucket(ctx context.Context, c command, in input) (rows string, err error) {
	path, err := b.file(ctx, in, c.reads)
	if err != nil {
		return "", err
	}
	size, _ := fileSize(path) // the server tells
	server := exec.CommandContext(ctx, os.Args[0], "-serve", path)
	orders, _ := server.StdinPipe() // these fail only if they are set already
	output, _ := server.StdoutPipe()
	if err := server.Start(); err != nil {
		return "", errors.WithStack(err)
	}
	defer func() { _, _ = orders.Close(), server.Wait() }()
	answers := bufio.NewReader(output)
	environment, err := answers.ReadString('\n')
	if err != nil {
		return "", errors.Wrap(err, "the S3 server does not start")
	}
	argv := b.expand(c.line, s3server.Root+"/in."+in.container, s3server.Root+"/out."+in.container)
	argv = append(append([]string{"env"}, strings.Fields(environment)...), argv...)
	for _, delay := range []time.Duration{0, 20 * time.Millisecond} {
		var requests, bytes int64
		count := func() error {
			fmt.Fprintln(orders, delay)
			_, err := fmt.Fscanln(answers, &requests, &bytes)
			return errors.WithStack(err)
		}
		var costs []cost
		var ratios []float64
		for err = count(); err == nil && len(costs) < min(b.runs, 3); err = count() {
			taken, err := execute(ctx, argv)
			if err != nil {
				return "", err
			}
			peer, err := b.runOnce(ctx, c, in)
			if err != nil {
				return "", err
			}
			costs = append(costs, taken)
			ratios = append(ratios, taken.seconds/peer.seconds)
		}
		if err != nil {
			return "", err
		}
		rows += fmt.Sprintf("| `%s` | %s | %d | %s | %d | %d | %.1f | %.2f | %d |\n",
			c.label, in, size/1e6, delay, requests, bytes/1e6, median(ratios), summarise(costs).seconds,
			summarise(costs).peakBytes/1e6)
	}
	return rows, nil
}
