package bucket

// Settings is what a user chooses beyond the SDK's own configuration. The zero value is the usual one.
type Settings struct {
	// Encryption, KMSKeyID and StorageClass are those of each object that is written, in S3's words.
	Encryption, KMSKeyID, StorageClass string
	// RequesterPays accepts the charges of a bucket that bills its readers.
	RequesterPays bool
	// Unsigned makes requests without credentials, as a public bucket allows.
	Unsigned bool
}
