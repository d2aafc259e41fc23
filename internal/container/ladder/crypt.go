package ladder

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// This file deals with segments in AES-128 (RFC 8216, 4.3.2.4).

var errEncrypted = errors.New("only AES-128 can be undone and done again; stamp the video before it is encrypted")

// keyring reads each key once.
type keyring struct {
	files   *files
	secrets map[string][]byte
}

func (k *keyring) secretOf(d *playlist.Document, key *playlist.Key) ([]byte, error) {
	if key.Method != playlist.AES128 {
		return nil, inDocument(d.At(key.Line, errors.WithMessage(errEncrypted, "it is encrypted by "+key.Method)))
	}
	if known := k.secrets[key.File]; known != nil {
		return known, nil
	}
	secret, err := k.read(key.File)
	if err != nil {
		name := fault.MaskName(key.File)
		if endpoint.IsData(name) {
			name = "in a data URI"
		}
		return nil, inDocument(d.At(key.Line, errors.WithMessagef(fault.Plain(err), "its key %s cannot be read", name)))
	}
	k.secrets[key.File] = secret
	return secret, nil
}

func (k *keyring) read(name string) ([]byte, error) {
	opened, err := k.files.open(k.files.ctx, endpoint.Listed{Name: name})
	if err != nil {
		return nil, err
	}
	defer opened.close()
	if opened.Size() != aes.BlockSize {
		return nil, errors.Errorf("it has %d bytes, and not %d", opened.Size(), aes.BlockSize)
	}
	return bytes.Clone(opened.memory), nil
}

// encryptedSize returns that of a segment with its padding, which is never empty.
func encryptedSize(plain int64) int64 { return plain + aes.BlockSize - plain%aes.BlockSize }

// encrypter writes one segment. Closing it writes the padding, and does not close what it writes to.
type encrypter struct {
	to      io.Writer
	mode    cipher.BlockMode
	pending []byte
}

func newEncrypter(to io.Writer, key, vector []byte) (*encrypter, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return &encrypter{to: to, mode: cipher.NewCBCEncrypter(block, vector)}, nil
}

func (e *encrypter) Write(data []byte) (int, error) {
	e.pending = append(e.pending, data...)
	whole := e.pending[:len(e.pending)-len(e.pending)%aes.BlockSize]
	e.mode.CryptBlocks(whole, whole)
	_, err := e.to.Write(whole)
	e.pending = e.pending[:copy(e.pending, e.pending[len(whole):])]
	return len(data), errors.WithStack(err)
}

func (e *encrypter) Close() error {
	padding := aes.BlockSize - len(e.pending)
	_, err := e.Write(bytes.Repeat([]byte{byte(padding)}, padding))
	return err
}
