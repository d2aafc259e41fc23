package endpoint

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"io"

	"github.com/pkg/errors"
)

// maxEncrypted is the limit for a segment that is decrypted, which happens in memory.
const maxEncrypted = 512 << 20

// decrypt makes an input its own plain text.
func decrypt(in *Input, key, vector []byte) error {
	var source io.Reader = in.Stream
	if in.File != nil {
		source = in.File
	}
	data, err := Decrypt(source, key, vector)
	if err != nil {
		return err
	}
	in.Stream = nil
	in.IsNamed = false
	return readFile(in, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
}

// Decrypt returns the plain text of a segment in AES-128 (RFC 8216, 4.3.2.4). Its padding shows that it is whole.
func Decrypt(source io.Reader, key, vector []byte) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(source, maxEncrypted+1))
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if len(data) > maxEncrypted {
		return nil, errors.Errorf("an encrypted segment may have at most %d MiB", maxEncrypted>>20)
	}
	block, err := aes.NewCipher(key)
	if err != nil || len(vector) != aes.BlockSize || len(data)%aes.BlockSize != 0 || len(data) == 0 {
		return nil, errors.New("it is cut short, or is not encrypted as its playlist says")
	}
	cipher.NewCBCDecrypter(block, vector).CryptBlocks(data, data)
	padding := data[len(data)-1:]
	if n := int(padding[0]); n == 0 || n > aes.BlockSize || !bytes.HasSuffix(data, bytes.Repeat(padding, n)) {
		return nil, errors.New("it is cut short, or its key is wrong")
	}
	return data[:len(data)-int(padding[0])], nil
}
