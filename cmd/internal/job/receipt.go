package job

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// A finished output carries a receipt of how it was made, in an extended attribute that is set before the output gets
// its name. So no kill leaves one without the other, and no list of what is done has to be shared between machines.
// On a file system without extended attributes, the receipt is a hidden file beside the output. That cannot change
// together with the output, so it is only added to: a run that is killed, or loses a race, spoils no other's receipt.
// An object has the receipt as its metadata, which any other writer of that key replaces.

const (
	attribute  = "user.mispstamp"
	maxReceipt = 1024 // half of the metadata that S3 allows an object
)

// identity is what tells that a file has changed.
type identity struct {
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"` // in nanoseconds
	ETag     string `json:"etag,omitempty"`
}

func identityOf(v storage.Version) identity { return identity{v.Size, v.Modified, v.ETag} }

type receipt struct {
	Version int      `json:"version"`
	Name    string   `json:"name"`   // a digest of the input's name
	Job     string   `json:"job"`    // of the operation and its options
	Input   identity `json:"input"`  // when the job began
	Others  string   `json:"others"` // of the identities of the other files that it read
	Output  identity `json:"output"`
	Frames  int64    `json:"frames"`
	Stamped int64    `json:"stamped"`

	// These are Name and Job with the files as they are seen from the output. A receipt need not have them.
	RelativeName string `json:"relative_name,omitempty"`
	RelativeJob  string `json:"relative_job,omitempty"`
	// Parts is a digest of the identities of the files that its playlists and manifests name. If a receipt has none,
	// they are taken to be the same.
	Parts string `json:"parts,omitempty"`
	// Warned is the start of the job's warnings, so that a run which skips it can tell them again.
	Warned string `json:"warned,omitempty"`
	// Details is as many of them as fit, in that order, without files and messages. A receipt need not have it.
	Details []warning.Warning `json:"details,omitempty"`
}

func sidecar(output string) string {
	sum := sha256.Sum256([]byte(filepath.Base(output)))
	return filepath.Join(filepath.Dir(output), fmt.Sprintf(".mispstamp-%x.json", sum[:8]))
}

// readReceipt returns the receipt of an output, if it has one and has not changed since.
func readReceipt(ctx context.Context, config storage.Config, output string) (found receipt, ok bool, err error) {
	version, err := storage.VersionOf(ctx, config, output)
	now := identityOf(version)
	if storage.CapabilitiesOf(output).Metadata {
		ok = json.Unmarshal([]byte(version.Metadata), &found) == nil && found.Version == Version
		found.Output = now
		return found, ok, err
	}
	consider := func(data []byte) {
		var r receipt
		if json.Unmarshal(data, &r) == nil && r.Version == Version && r.Output == now {
			found = r
			ok = true
		}
	}
	data := make([]byte, maxReceipt)
	if n, err := getxattr(output, attribute, data); err == nil {
		consider(data[:n])
	} else if file, err := openSidecar(output, os.O_RDONLY); err == nil {
		defer file.Close()
		for lines := bufio.NewScanner(file); lines.Scan(); {
			consider(lines.Bytes())
		}
	}
	return found, ok, nil
}

// openSidecar follows no link, which could lead out of a worker's root.
func openSidecar(output string, mode int) (*os.File, error) {
	file, err := os.OpenFile(sidecar(output), mode|onlyAFile, 0o666)
	return file, errors.WithStack(err)
}

func (r *receipt) text() string {
	data, _ := json.Marshal(r) // it has nothing that cannot be encoded
	return string(data)
}

// write gives the receipt to the temporary file that is about to become the output.
func (r receipt) write(ctx context.Context, temporary, output string, inSidecar bool) error {
	version, _ := storage.VersionOf(ctx, storage.Config{}, temporary) // a file gives no error
	r.Output = identityOf(version)
	if r.Output == (identity{}) { // a pattern of segments has no one file to carry a receipt
		return nil
	}
	data := []byte(r.text())
	if !inSidecar && setxattr(temporary, attribute, data, 0) == nil {
		return nil
	}
	file, err := openSidecar(output, os.O_WRONLY|os.O_CREATE|os.O_APPEND)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, "\n%s", data) // the line before may have been cut short
	errClose := file.Close()
	return errors.WithStack(cmp.Or(err, errClose))
}
