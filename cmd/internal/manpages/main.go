// Command manpages writes a manual page for each of mispstamp's commands, from their help texts.
package main

import (
	"log"
	"os"
	"path/filepath"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: manpages DIR RELEASE")
	}
	root := cli.Commands()
	root.InitDefaultCompletionCmd()
	if err := writePages(root, os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func writePages(command *cobra.Command, folder, release string) error {
	for _, child := range children(command) {
		if err := writePages(child, folder, release); err != nil {
			return err
		}
	}
	return errors.WithStack(os.WriteFile(filepath.Join(folder, pageName(command)+".1"),
		[]byte(page(command, release)), 0o644))
}
