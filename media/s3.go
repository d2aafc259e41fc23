package media

import "slices"

// S3 is what can be chosen for buckets, besides the keys, region and endpoint of the AWS SDK's own configuration.
// An object that is rewritten in place keeps what is left empty here. Any other gets its bucket's default.
type S3 struct {
	// Encryption is how the server encrypts what is written: AES256, aws:kms or aws:kms:dsse.
	Encryption string
	// KMSKeyID is the ID, alias or ARN of the key for that. By itself it implies aws:kms.
	KMSKeyID string
	// StorageClass is that of what is written, in the server's words, such as STANDARD_IA.
	StorageClass string
	// RequesterPays accepts the charges of a bucket that bills its readers.
	RequesterPays bool
	// Unsigned makes requests without credentials, as a public bucket allows.
	Unsigned bool
}

func (s S3) problem() string {
	switch {
	case !slices.Contains([]string{"", "AES256", "aws:kms", "aws:kms:dsse"}, s.Encryption):
		return "--sse takes AES256, aws:kms or aws:kms:dsse"
	case s.Encryption == "AES256" && s.KMSKeyID != "":
		return "--sse-kms-key-id does not go with --sse AES256"
	case s.Unsigned && s.RequesterPays:
		return "--request-payer does not go with --no-sign-request, which leaves nobody to bill"
	}
	return ""
}
