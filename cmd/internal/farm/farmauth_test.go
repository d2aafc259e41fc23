package farm_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// runsAJob checks that both ends of a farm work with these flags.
func (s *site) runsAJob(flags string) {
	s.worker(flags)
	s.submit("--wait "+flags, "in.ts,out.ts").Exits(s.T, 0, "1 done")
}

func TestFarmWithPassword(t *testing.T) {
	s := newSite(t, &server.Options{Username: "ann", Password: "sesame"})
	s.url = strings.Replace(s.url, "//", "//ann:barley@", 1)
	refused := s.farm("status")
	refused.Exits(t, 3, "Authorization")
	if bytes.Contains(refused.Log.Bytes(), []byte("barley")) {
		t.Errorf("the password is shown: %s", refused.Log.Bytes())
	}
	s.url = strings.Replace(s.url, "barley", "sesame", 1)
	s.runsAJob("")
}

func TestFarmWithSeed(t *testing.T) {
	user, err := nkeys.CreateUser()
	clitest.Must(t, err)
	public, err := user.PublicKey()
	clitest.Must(t, err)
	seed, err := user.Seed()
	clitest.Must(t, err)
	s := newSite(t, &server.Options{Nkeys: []*server.NkeyUser{{Nkey: public}}})
	s.farm("status").Exits(t, 3, "Authorization")
	s.runsAJob("--nkey " + oracle.Write(t, "user.nk", seed))
}

func TestFarmWithTLS(t *testing.T) {
	public, private, err := ed25519.GenerateKey(nil)
	clitest.Must(t, err)
	// One certificate is the authority, the server and the client.
	template := &x509.Certificate{
		NotAfter:    time.Now().Add(24 * time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	clitest.Must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	clitest.Must(t, err)
	certFile := oracle.Write(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	keyFile := oracle.Write(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	config, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: certFile, KeyFile: keyFile, CaFile: certFile})
	clitest.Must(t, err)
	config.ClientAuth = tls.RequireAndVerifyClientCert

	s := newSite(t, &server.Options{TLSConfig: config, TLSTimeout: 60})
	s.farm("status").Exits(t, 3, "certificate")
	s.farm("status --tls-ca "+certFile).Exits(t, 3, "")
	s.runsAJob("--tls-ca " + certFile + " --tls-cert " + certFile + " --tls-key " + keyFile)
}
