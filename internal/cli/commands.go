package cli

import (
	"io"

	"github.com/spf13/cobra"
)

// Commands returns the tree of commands, for describing them and not for running them.
func Commands() *cobra.Command {
	return (&app{stdout: io.Discard, console: newConsole(io.Discard)}).root()
}
