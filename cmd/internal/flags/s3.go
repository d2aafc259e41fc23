package flags

import (
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

// The flags here have the names and values of the AWS command line's.

// Buckets adds the flags that say how a bucket is reached.
func Buckets(set *pflag.FlagSet, s3 *media.S3) {
	set.BoolVar(&s3.Unsigned, "no-sign-request", false, "use no credentials for S3, as a public bucket allows")
	const payer = "with `requester`, accept the charges of a requester-pays bucket"
	set.Func("request-payer", payer, func(text string) error {
		if !strings.EqualFold(text, "requester") {
			return errors.New("its only value is requester")
		}
		s3.RequesterPays = true
		return nil
	})
}

// Objects adds the flags that say how an output is stored in a bucket.
func Objects(set *pflag.FlagSet, s3 *media.S3) {
	set.StringVar(&s3.Encryption, "sse", "", "have S3 encrypt the output by `METHOD`: AES256, aws:kms or aws:kms:dsse")
	set.StringVar(&s3.KMSKeyID, "sse-kms-key-id", "", "have S3 encrypt the output with this `KEY` of KMS")
	set.StringVar(&s3.StorageClass, "storage-class", "", "S3's storage `CLASS` for the output, such as STANDARD_IA")
}

// Storage returns what the flags say of storage, for the command's own uses of it, such as listing a folder.
func Storage(o *media.Options) storage.Config {
	return storage.Config{S3: storage.S3(o.S3), Timeout: o.Timeout, Reconnect: o.Reconnect}
}
