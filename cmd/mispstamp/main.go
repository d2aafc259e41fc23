// Command mispstamp writes, reads, checks and removes MISB ST 0604 time stamps in video, without re-encoding it.
package main

import (
	"os"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
)

func main() {
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
	os.Exit(cli.Run(os.Args[1:], os.Stdout, os.Stderr))
}
