package endpoint

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"io"
	"net/url"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Listed is a file that a playlist or a manifest names, or a range of one.
type Listed struct {
	Name           string // a path, an object, a URL or a data URI
	Offset, Length int64  // the length is zero for all of it
	Key, IV        []byte // nil unless it is in AES-128
	MayBeAbsent    bool   // if not, a server that lacks it is asked again
	Options        shim.Options
}

// IsData reports whether a name is a data URI, which holds its own bytes (RFC 2397).
func IsData(name string) bool { return strings.HasPrefix(name, "data:") }

// CanList reports whether the input has a place that the names in it can start from, and no option that only FFmpeg
// would obey.
func (in *Input) CanList() bool {
	for option := range in.Options {
		if option != "protocol_whitelist" && option != "protocol_blacklist" {
			return false
		}
	}
	return in.Reader == nil && (in.IsNamed || in.Can.Remote || in.Location != "")
}

// OpenListed opens a file that the input names, if it may name that. The root is that of [Input.Confinement].
func (in *Input) OpenListed(ctx context.Context, file Listed, root string) (*Input, error) {
	part := &Input{
		Name: file.Name, Access: Access{Timeout: in.Timeout}, Arrivals: &live.Arrivals{}, network: in.network,
	}
	var err error
	if IsData(file.Name) {
		err = readData(part)
	} else {
		err = in.openListed(ctx, part, file, root)
	}
	if err == nil && file.Length > 0 && part.Location == "" { // a server has been asked for only that
		err = part.Narrow(file.Offset, file.Offset+file.Length)
	}
	if err == nil && file.Key != nil {
		err = decrypt(part, file.Key, file.IV)
	}
	if err != nil {
		part.Close()
		return nil, err
	}
	return part, nil
}

func (in *Input) openListed(ctx context.Context, part *Input, file Listed, root string) (err error) {
	isStored := storage.IsLocal(part.Name) || (in.Can.Remote && !storage.IsURL(part.Name))
	protocol := cmp.Or(storage.Scheme(part.Name), "file")
	if root != "" {
		if part.Name, err = storage.Confine(live.Escape(part.Name), isStored, root); err != nil {
			return err
		}
	} else if !in.AllowsProtocol(protocol) {
		return errors.Errorf("the protocol %s is not on the whitelist for this input; "+
			"--in-option protocol_whitelist=LIST sets that", protocol)
	}
	from := backendForPart(in.network, part.Name, isStored)
	if from == nil || part.Name == "-" {
		return errors.New("a playlist or a manifest can name only files, objects in its own bucket, and URLs of HTTP")
	}
	options := backend.ReadOptions{Timeout: in.Timeout, Options: in.network.options(file.Options)}
	delete(options.Options, "offset")
	delete(options.Options, "end_offset")
	if file.Length > 0 {
		options.Options["offset"] = strconv.FormatInt(file.Offset, 10)
		options.Options["end_offset"] = strconv.FormatInt(file.Offset+file.Length, 10)
	}
	if !file.MayBeAbsent {
		options.Mode = backend.Listed
	}
	in.Parts.Add(part.Name)
	return openStored(ctx, part, from, options)
}

// readData makes an input the bytes that its name holds.
func readData(in *Input) error {
	header, text, _ := strings.Cut(in.Name, ",")
	text, err := url.PathUnescape(text)
	data := []byte(text)
	if err == nil && strings.HasSuffix(strings.ToLower(header), ";base64") {
		data, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	}
	if err != nil || len(data) == 0 {
		return errors.New("it is empty or malformed")
	}
	return readFile(in, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
}
