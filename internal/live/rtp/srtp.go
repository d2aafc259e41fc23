package rtp

import (
	"encoding/base64"
	"strings"

	"github.com/pion/srtp/v3"
	"github.com/pkg/errors"
)

// suites are those of RFC 4568, 6.2, RFC 6188, 7.1 and RFC 7714, 14.1, and the names that DTLS has for the first two.
var suites = map[string]srtp.ProtectionProfile{
	"AES_CM_128_HMAC_SHA1_80":     srtp.ProtectionProfileAes128CmHmacSha1_80,
	"AES_CM_128_HMAC_SHA1_32":     srtp.ProtectionProfileAes128CmHmacSha1_32,
	"SRTP_AES128_CM_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
	"SRTP_AES128_CM_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	"AES_256_CM_HMAC_SHA1_80":     srtp.ProtectionProfileAes256CmHmacSha1_80,
	"AES_256_CM_HMAC_SHA1_32":     srtp.ProtectionProfileAes256CmHmacSha1_32,
	"AEAD_AES_128_GCM":            srtp.ProtectionProfileAeadAes128Gcm,
	"AEAD_AES_256_GCM":            srtp.ProtectionProfileAeadAes256Gcm,
}

// Crypto returns the attribute that gives a track a suite of SRTP, and its master key and salt in Base64.
func Crypto(suite, key string) Attribute { return Attribute{"crypto", "1 " + suite + " inline:" + key} }

// decrypter checks and decrypts the packets of one track (RFC 3711).
type decrypter struct {
	profile   srtp.ProtectionProfile
	key, salt []byte
	context   *srtp.Context
}

// newDecrypter takes a track's last attribute of crypto (RFC 4568, 9.1). It returns nil if there is none.
func newDecrypter(t *Track) (*decrypter, error) {
	offers := t.Attributes.Named("crypto")
	if len(offers) == 0 {
		return nil, nil
	}
	fields := strings.Fields(offers[len(offers)-1].Value)
	if len(fields) < 3 {
		return nil, errors.New("its attribute crypto needs a tag, a suite and a key")
	}
	profile, isKnown := suites[fields[1]]
	if !isKnown {
		return nil, errors.Errorf("the SRTP suite %.40q is not supported", fields[1])
	}
	keySize, _ := profile.KeyLen() // each of the suites has both
	saltSize, _ := profile.SaltLen()
	encoded, _, _ := strings.Cut(strings.TrimPrefix(fields[2], "inline:"), "|")
	secret, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil || len(secret) != keySize+saltSize {
		return nil, errors.Errorf("the key for %s must be %d bytes in Base64", fields[1], keySize+saltSize)
	}
	d := &decrypter{profile: profile, key: secret[:keySize], salt: secret[keySize:]}
	d.context, err = d.newContext()
	return d, err
}

func (d *decrypter) newContext() (*srtp.Context, error) {
	context, err := srtp.CreateContext(d.key, d.salt, d.profile)
	return context, errors.WithStack(err)
}

// decrypt returns a packet of SRTP or SRTCP in the clear, if it is authentic.
func (d *decrypter) decrypt(data []byte) (plain []byte, ok bool) {
	if isRTCP(data) {
		plain, err := d.context.DecryptRTCP(nil, data, nil)
		return plain, err == nil
	}
	if plain, err := d.context.DecryptRTP(nil, data, nil); err == nil {
		return plain, true
	}
	// The count of wraps of the sequence number is signed too. A sender that restarts under its old SSRC has begun that
	// anew.
	fresh, err := d.newContext()
	if err == nil {
		plain, err = fresh.DecryptRTP(nil, data, nil)
	}
	if err == nil {
		d.context = fresh
	}
	return plain, err == nil
}
