package bucket

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// The headers that an object is stored with.
const (
	encryptionHeader = "X-Amz-Server-Side-Encryption"
	keyHeader        = encryptionHeader + "-Aws-Kms-Key-Id"
	classHeader      = "X-Amz-Storage-Class"
	tagsHeader       = "X-Amz-Tagging"
	metadataPrefix   = "X-Amz-Meta-"
)

var (
	encryptionHeaders = []string{encryptionHeader, keyHeader, encryptionHeader + "-Bucket-Key-Enabled"}
	contentHeaders    = strings.Fields(`Cache-Control Content-Disposition Content-Encoding Content-Language Content-Type
		Expires X-Amz-Website-Redirect-Location`)
)

// The metadata of an object that is written here.
const (
	textKey  = "mispstamp"        // what its writer has to say
	tokenKey = "mispstamp-upload" // tells one upload from any other
	noText   = "-"
)

// mostMetadata is how many bytes S3 allows the keys and values of an object's metadata.
const mostMetadata = 2 << 10

func textOf(metadata map[string]string) string { return strings.TrimPrefix(metadata[textKey], noText) }

// Attributes is what an object has besides its bytes: encryption, storage class, content headers, metadata and tags.
// They are kept as headers, which are the same in an answer and in each of the three requests that make an object.
// The zero value has none.
type Attributes struct{ header http.Header }

// Attributes returns those of an object, but for its tags.
func (c Client) Attributes(ctx context.Context, name string) (Attributes, error) {
	info, err := c.Stat(ctx, name)
	return info.attributes, err
}

func attributesOf(head *s3.HeadObjectOutput) Attributes {
	answer, ok := awsmiddleware.GetRawResponse(head.ResultMetadata).(*smithyhttp.Response)
	if !ok {
		return Attributes{}
	}
	header := answer.Header.Clone()
	header.Del(metadataPrefix + textKey)
	header.Del(metadataPrefix + tokenKey)
	if header.Get("Content-Encoding") == "aws-chunked" { // that was the framing of its upload
		header.Del("Content-Encoding")
	}
	maps.DeleteFunc(header, func(name string, _ []string) bool {
		isListed := slices.Contains(encryptionHeaders, name) || slices.Contains(contentHeaders, name)
		return !isListed && name != classHeader && !strings.HasPrefix(name, metadataPrefix)
	})
	return Attributes{header}
}

// Tags returns those of an object. A server that has no such thing gives none.
func (c Client) Tags(ctx context.Context, name string) (url.Values, error) {
	o, err := c.locate(ctx, name)
	if err != nil || o.isInDirectoryBucket() {
		return nil, err
	}
	tags := url.Values{}
	err = o.try(ctx, func(a attempt) error {
		answer, err := a.GetObjectTagging(a.ctx, &s3.GetObjectTaggingInput{Bucket: o.bucket, Key: o.key}, a.watched)
		if whole := answerIn(err); whole != nil && whole.StatusCode == http.StatusOK { // it has sent the object instead
			return nil
		}
		if err != nil {
			return err
		}
		for _, tag := range answer.TagSet {
			tags.Set(aws.ToString(tag.Key), aws.ToString(tag.Value))
		}
		return nil
	})
	if isUnsupported(err) || statusOf(err) == http.StatusNotFound {
		return nil, nil
	}
	return tags, err
}

func (a Attributes) clone() Attributes {
	header := http.Header{}
	maps.Copy(header, a.header)
	return Attributes{header}
}

// WithTags returns the attributes with tags.
func (a Attributes) WithTags(tags url.Values) Attributes {
	a = a.clone()
	if len(tags) > 0 {
		a.header.Set(tagsHeader, strings.ReplaceAll(tags.Encode(), "+", "%20"))
	}
	return a
}

// With returns the attributes with what a user has chosen in place of their own.
func (a Attributes) With(chosen Settings) Attributes {
	a = a.clone()
	had := a.header.Get(encryptionHeader)
	encryption := chosen.Encryption
	if encryption == "" && chosen.KMSKeyID != "" && !strings.HasPrefix(had, "aws:kms") {
		encryption = "aws:kms"
	}
	if encryption != "" && encryption != had {
		for _, name := range encryptionHeaders {
			a.header.Del(name)
		}
	}
	for name, value := range map[string]string{
		encryptionHeader: encryption, keyHeader: chosen.KMSKeyID, classHeader: chosen.StorageClass,
	} {
		if value != "" {
			a.header.Set(name, value)
		}
	}
	return a
}

// HasClass reports whether the storage class is another than the usual one. Such an object may be billed for a month
// however soon it is replaced, or be unreadable for hours.
func (a Attributes) HasClass() bool {
	return !slices.Contains([]string{"", "STANDARD", "EXPRESS_ONEZONE"}, a.header.Get(classHeader))
}

// ForTemporary returns the attributes for a temporary copy, which is as well protected, but of the usual class.
func (a Attributes) ForTemporary() Attributes {
	a = a.clone()
	a.header.Del(classHeader)
	return a
}

// withOwn adds the metadata of this package as far as it fits beside the user's, and a content type if there is none.
// There is always a text, because some servers keep what the object had before unless it is given anew.
func (a Attributes) withOwn(key, token, text string) Attributes {
	a = a.clone()
	a.addIfRoom(tokenKey, token)
	a.addIfRoom(textKey, noText)
	a.addIfRoom(textKey, cmp.Or(text, noText))
	byName := cmp.Or(contentTypes[strings.ToLower(path.Ext(key))], "application/octet-stream")
	a.header.Set("Content-Type", cmp.Or(a.header.Get("Content-Type"), byName))
	return a
}

func (a Attributes) addIfRoom(key, value string) {
	size := len(metadataPrefix+key) + len(value) // some servers count the prefix
	for name := range a.header {
		if strings.HasPrefix(name, metadataPrefix) {
			size += len(name) + len(a.header.Get(name))
		}
	}
	if size <= mostMetadata {
		a.header.Set(metadataPrefix+key, value)
	}
}

// option has the SDK send them with a request.
func (a Attributes) option(o *s3.Options) {
	for name, values := range a.header {
		o.APIOptions = append(o.APIOptions, smithyhttp.SetHeaderValue(name, strings.Join(values, ",")))
	}
}

// contentTypes are those that a player needs if the object is served as it is.
var contentTypes = map[string]string{
	".ts": "video/mp2t", ".mp4": "video/mp4", ".m4s": "video/iso.segment", ".mov": "video/quicktime",
	".mkv": "video/x-matroska", ".m3u8": "application/vnd.apple.mpegurl", ".mpd": "application/dash+xml",
	".html": "text/html", ".csv": "text/csv",
}
