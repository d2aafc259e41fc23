package bucket

import (
	"crypto/md5"
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"

	"github.com/aws/aws-sdk-go-v2/aws"
)

// digest is what the server checks an upload by. One of the two is set.
type digest struct{ md5, crc32 *string }

// digestOf returns MD5, which many servers know alone, or CRC-32 for a directory bucket, which takes no MD5.
func (o object) digestOf(data []byte) digest {
	encode := func(sum []byte) *string { return aws.String(base64.StdEncoding.EncodeToString(sum)) }
	if o.isInDirectoryBucket() {
		return digest{crc32: encode(binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(data)))}
	}
	sum := md5.Sum(data)
	return digest{md5: encode(sum[:])}
}
