package cli

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/version"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

func (a *app) version() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the versions of mispstamp and of the FFmpeg in it",
		Args:  takes(),
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Fprintf(a.stdout, "mispstamp %s\nFFmpeg %s\n", version.String(), libav.Version())
			return errors.WithStack(err)
		},
	}
}
