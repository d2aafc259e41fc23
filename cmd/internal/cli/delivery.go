package cli

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file makes the inputs of verify and probe out of their arguments.

// delivered is one input.
type delivered struct {
	name             string
	against          []string // with each folder replaced by its file
	isFoundByContent bool
	refusal          error // why it is not to be opened
}

var errNothingDelivered = errors.New("no file in it is media, by its name or its content")

// gather replaces each folder by the inputs below it, and pairs each input with its sources.
func (v *verifyCommand) gather(ctx context.Context, config storage.Config, args []string) (all []delivered, err error) {
	var against []string
	if v.settings.Against != "" {
		against = append([]string{v.settings.Against}, v.settings.MoreAgainst...)
	}
	partners := inputs.Pairing{Storage: config}
	if err := partners.Consider(ctx, against...); err != nil {
		return nil, err
	}
	for _, arg := range args {
		folder, found, err := v.list(ctx, config, arg)
		switch {
		case errors.Is(err, errNothingDelivered) && v.settings.Policy.IsBinding():
			all = append(all, delivered{name: arg, refusal: err})
		case err != nil:
			return nil, fault.InFile(arg, err)
		}
		for _, in := range found {
			d := delivered{name: arg, against: against, isFoundByContent: in.IsFoundByContent}
			if folder != "" {
				d.name = storage.Join(folder, in.Name)
			}
			if len(partners.Folders) > 0 {
				d.against, d.refusal = partners.Resolve(ctx, against, in.Name, inputs.Against)
			}
			if in.MayTakeForEver() {
				d.refusal = in.Unreadable
			}
			all = append(all, d)
		}
	}
	return all, nil
}

// list returns what is below a folder. Of any other argument it returns the last part, and no folder.
func (a *app) list(
	ctx context.Context, config storage.Config, arg string,
) (folder string, _ []inputs.Input, err error) {
	if isFolder, err := storage.IsFolder(ctx, config, arg); err != nil || !isFolder {
		return "", []inputs.Input{{Name: filepath.Base(arg)}}, err
	}
	below, err := inputs.List(ctx, config, arg, nil)
	if err == nil {
		err = below.AddByContent(ctx, config, arg)
	}
	if err != nil {
		return "", nil, err
	}
	if len(below.Inputs) == 0 {
		return "", nil, errors.WithStack(errNothingDelivered)
	}
	if n := len(below.Others); n > 0 {
		a.console.inform(fmt.Sprintf(
			"%s: skipping %s, not media by name and with no video; name any other file to include it",
			report.Printable(arg), report.Count(int64(n), "file")))
	}
	return arg, below.Inputs, nil
}

// expand replaces each folder by the names of the inputs below it.
func (a *app) expand(ctx context.Context, config storage.Config, args []string) (names []string, err error) {
	for _, arg := range args {
		folder, found, err := a.list(ctx, config, arg)
		if err != nil {
			return nil, fault.InFile(arg, err)
		}
		if folder == "" {
			names = append(names, arg)
			continue
		}
		for _, in := range found {
			name := storage.Join(folder, in.Name)
			if in.MayTakeForEver() {
				a.printError(fault.InFile(name, in.Unreadable))
				a.status = max(a.status, fault.Failed)
				continue
			}
			names = append(names, name)
		}
	}
	return names, nil
}
