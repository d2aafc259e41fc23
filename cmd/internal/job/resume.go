package job

import (
	"cmp"
	"context"
	"maps"
	"path/filepath"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// describe makes the receipt of the job, as its files are now.
func (r *run) describe(ctx context.Context) error {
	var names []string
	for _, path := range r.Files() {
		names = append(names, *path)
	}
	var filmed []string
	if r.Source.Camera || r.Source.CameraFile != "" {
		filmed = append([]string{cmp.Or(r.Source.CameraFile, r.in)}, r.Source.More...)
	}
	for _, video := range filmed {
		subtitles, err := r.subtitlesBeside(ctx, video)
		if errors.Is(err, fault.ErrStalled) { // the run will tell whatever else is wrong
			return fault.InFile(video, err)
		}
		names = append(names, subtitles...)
	}
	var identities []identity
	for _, name := range append(names, r.in) {
		version, err := storage.VersionOf(ctx, r.storage(), name)
		if err != nil {
			return fault.InFile(name, err)
		}
		identities = append(identities, identityOf(version))
	}
	var others []identity // nil, and not empty, if there are none
	others = append(others, identities[:len(names)]...)
	parts, err := r.describeParts(ctx)
	if err != nil {
		return err
	}

	options := Job{Operation: r.job.Operation, Flags: maps.Clone(r.job.Flags)}
	delete(options.Flags, "overwrite")
	moved := Job{Operation: options.Operation, Flags: maps.Clone(options.Flags)}
	for name, paths := range r.fileFlags() {
		if _, ok := moved.Flags.File(name); !ok {
			continue
		}
		moved.Flags[name] = nil
		for _, path := range paths {
			moved.Flags[name] = append(moved.Flags[name], seenFrom(r.out, *path))
		}
	}
	r.receipt = receipt{
		Version:      Version,
		Name:         digest(Job{In: r.job.In}),
		Job:          digest(options),
		Input:        identities[len(names)],
		Others:       digest(others),
		RelativeName: digest(Job{In: seenFrom(r.out, r.in)}),
		RelativeJob:  digest(moved),
		Parts:        parts,
	}
	return nil
}

// describeParts returns the Parts of a receipt, which is "" if the job reads no presentation.
func (r *run) describeParts(ctx context.Context) (string, error) {
	var parts []identity
	for _, name := range r.Inputs(r.in) {
		if !storage.IsListName(name) || storage.IsURL(name) {
			continue
		}
		presentation, err := inputs.ReadPresentation(ctx, r.storage(), storage.Path(name), r.Root)
		if err != nil {
			return "", fault.InFile(name, err)
		}
		versions, err := inputs.Versions(ctx, r.storage(), presentation.Files())
		if err != nil {
			return "", err
		}
		for _, version := range versions {
			parts = append(parts, identityOf(version))
		}
	}
	if parts == nil {
		return "", nil
	}
	return digest(parts), nil
}

// replacesParts reports whether the job writes a presentation over itself. Its Parts are then known only afterwards.
func (r *run) replacesParts() bool { return storage.IsListName(r.in) && storage.IsSame(r.in, r.out) }

// completeReceipt adds the Parts to the receipt of a file that [run.replacesParts]. An object's cannot be changed.
func (r *run) completeReceipt(ctx context.Context) (err error) {
	if !r.replacesParts() || storage.CapabilitiesOf(r.out).Metadata {
		return nil
	}
	if r.receipt.Parts, err = r.describeParts(ctx); err != nil {
		return err
	}
	return r.receipt.write(ctx, r.out, r.out, r.runner.Sidecars)
}

// seenFrom returns the way from an output to another file, which stays the same when the two are moved together.
func seenFrom(out, name string) string {
	if storage.IsURL(name) || storage.IsLocal(name) != storage.IsLocal(out) {
		return name
	}
	rooted := func(name string) string {
		if !storage.IsLocal(name) {
			return strings.Replace(name, "://", "/", 1)
		}
		absolute, _ := filepath.Abs(name) // if that fails, so does the next step
		return absolute
	}
	relative, err := filepath.Rel(filepath.Dir(rooted(out)), rooted(name))
	if err != nil {
		return name
	}
	return relative
}

// isDone reports whether the output is what this job would make, and then makes that the result.
// An output that an earlier job made of the same input, and that nobody has changed since, may be replaced.
func (r *run) isDone(ctx context.Context) (bool, error) {
	old, ok, err := readReceipt(ctx, r.storage(), r.out)
	if err != nil || !ok {
		return false, fault.InFile(r.out, err)
	}
	now := &r.receipt
	inPlace := now.Input == old.Output && storage.IsSame(r.in, r.out)
	isUnchanged := old.Input == now.Input
	isSameInput := old.Name == now.Name || (old.RelativeName == now.RelativeName && (isUnchanged || inPlace))
	// An input that has moved by itself is known only by its identity. That of a playlist says nothing of its media.
	if !isSameInput && (!isUnchanged || !now.Input.isTelling() || !storage.IsMediaName(r.in) || r.Overwrite) {
		return false, nil
	}
	isSameJob := old.Job == now.Job || old.RelativeJob == now.RelativeJob
	if isSameJob && old.hasOthersOf(now) && (isUnchanged || inPlace) {
		r.result.Status = Skipped
		r.result.Frames = old.Frames
		r.result.Stamped = old.Stamped
		r.result.recall(&old)
		return true, nil
	}
	r.Overwrite = r.Overwrite || (isSameInput && !inPlace)
	return false, nil
}

// hasOthersOf reports whether the files that a job read beside its input are as a later receipt has them.
func (r *receipt) hasOthersOf(now *receipt) bool {
	return r.Others == now.Others && (r.Parts == "" || r.Parts == now.Parts)
}

// isTelling reports whether an identity tells a file from all others, whatever its name. A time in whole seconds does
// not: cameras whose clocks were never set make many files of one size and time.
func (id identity) isTelling() bool { return id.ETag != "" || id.Modified%int64(time.Second) != 0 }

// subtitlesBeside returns the subtitle files of a video. The first is the SubRip file or "", as receipts have it.
func (r *run) subtitlesBeside(ctx context.Context, video string) (names []string, err error) {
	neighbours, err := storage.Beside(ctx, r.storage(), video)
	for _, extension := range camera.Extensions {
		name, _ := neighbours.With(extension, "") // the run will tell what is wrong
		if name != "" || extension == camera.Extension {
			names = append(names, name)
		}
	}
	return names, err
}
