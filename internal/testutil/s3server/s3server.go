// Package s3server runs gofakes3, which shares no code with the client, on loopback, with faults on request.
package s3server

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/pkg/errors"
)

// Bucket is the one that the server has, and Root its name for the command.
const (
	Bucket = "footage"
	Root   = "s3://" + Bucket
)

// Fault is what befalls a request.
type Fault uint8

// The faults.
const (
	None      Fault = iota
	Busy            // it is answered with 503
	Hangup          // the connection is cut before it is served
	Lost            // it is served, and the connection is cut before the answer
	CutShort        // it is served, and the connection is cut in the middle of the answer
	Forbidden       // it is answered with 403
)

// Transient lists the faults that another try cures.
var Transient = []Fault{Busy, Hangup, Lost, CutShort}

// Server is a running server.
type Server struct {
	// These count the requests, the bytes of the answers' bodies, and the faults.
	Requests, Bytes, Faults atomic.Int64

	web     *httptest.Server
	backend *s3mem.Backend // nil if the server is a real one
	origin  http.Handler
	gateway atomic.Pointer[Gateway]
	faults  atomic.Pointer[func(*http.Request) Fault]
}

// Start starts a server with an empty bucket.
func Start() *Server {
	s := &Server{}
	if address := os.Getenv(RealVariable); address != "" {
		s.useReal(address)
	} else {
		s.backend = s3mem.New()
		_ = s.backend.CreateBucket(Bucket) // it fails only if there is one
		s.origin = gofakes3.New(s.backend).Server()
	}
	s.web = httptest.NewServer(s)
	return s
}

// Close stops the server.
func (s *Server) Close() {
	s.web.CloseClientConnections()
	s.web.Close()
}

// Environment returns the variables that lead a client to the server and nowhere else: to no file of the user's, and
// to no metadata address.
func (s *Server) Environment() []string {
	return []string{
		"AWS_ENDPOINT_URL=" + s.web.URL, "AWS_ENDPOINT_URL_S3=" + s.web.URL,
		"AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=false", "AWS_REGION=us-east-1",
		"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_SESSION_TOKEN=",
		"AWS_EC2_METADATA_DISABLED=true",
		"AWS_PROFILE=", "AWS_DEFAULT_PROFILE=",
		"AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
		"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=", "AWS_CONTAINER_CREDENTIALS_FULL_URI=",
		"AWS_WEB_IDENTITY_TOKEN_FILE=",
	}
}

// For starts a server that ends with a test, and puts it in the test's environment.
func For(tb testing.TB) *Server {
	s := Start()
	tb.Cleanup(s.Close)
	for _, variable := range s.Environment() {
		name, value, _ := strings.Cut(variable, "=")
		tb.Setenv(name, value)
	}
	return s
}

// Inject has choose, which is called for many requests at once, decide on each from now on. With nil, all are served.
func (s *Server) Inject(choose func(*http.Request) Fault) { s.faults.Store(&choose) }

// Flaky has one request in so many meet a transient fault.
func (s *Server) Flaky(oneIn int, seed uint64) {
	var mutex sync.Mutex
	random := rand.New(rand.NewPCG(seed, 0))
	s.Inject(func(*http.Request) Fault {
		mutex.Lock()
		defer mutex.Unlock()
		if random.IntN(oneIn) > 0 {
			return None
		}
		return Transient[random.IntN(len(Transient))]
	})
}

// Gateway stands before the server, to give it the rules of another. It may pass a request on to next.
type Gateway func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Behind has all requests go through a gateway from now on.
func (s *Server) Behind(gateway Gateway) { s.gateway.Store(&gateway) }

// Refuse answers with an error of S3's.
func Refuse(w http.ResponseWriter, status int, code string) {
	http.Error(w, "<Error><Code>"+code+"</Code></Error>", status)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Requests.Add(1)
	if gateway := s.gateway.Load(); gateway != nil {
		(*gateway)(w, r, http.HandlerFunc(s.serveWithFaults))
		return
	}
	s.serveWithFaults(w, r)
}

func (s *Server) serveWithFaults(w http.ResponseWriter, r *http.Request) {
	fault := None
	if choose := s.faults.Load(); choose != nil && *choose != nil {
		fault = (*choose)(r)
	}
	if fault != None {
		s.Faults.Add(1)
	}
	switch fault {
	case None:
		s.serve(counted{w, &s.Bytes}, r)
	case Busy:
		http.Error(w, "<Error><Code>SlowDown</Code></Error>", http.StatusServiceUnavailable)
	case Forbidden:
		http.Error(w, "<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>", http.StatusForbidden)
	case Lost, CutShort:
		answer := httptest.NewRecorder()
		s.serve(answer, r)
		if fault == CutShort && answer.Body.Len() > 0 {
			for name, values := range answer.Header() {
				w.Header()[name] = values
			}
			w.WriteHeader(answer.Code)
			_, _ = w.Write(answer.Body.Bytes()[:answer.Body.Len()/2]) // it is to fail anyway
			_ = http.NewResponseController(w).Flush()
		}
		fallthrough
	case Hangup:
		panic(http.ErrAbortHandler)
	}
}

// serve adds UploadPartCopy, which gofakes3 lacks, by reading a range and uploading it.
func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	source := r.Header.Get("X-Amz-Copy-Source")
	if s.backend == nil || source == "" || !r.URL.Query().Has("uploadId") {
		s.origin.ServeHTTP(w, r)
		return
	}
	part := s.ask(http.MethodGet, "/"+source, http.Header{"Range": {r.Header.Get("X-Amz-Copy-Source-Range")}}, nil)
	stored := s.ask(
		http.MethodPut,
		r.URL.RequestURI(),
		http.Header{"Content-Length": {fmt.Sprint(part.Body.Len())}},
		part.Body,
	)
	w.WriteHeader(stored.Code)
	fmt.Fprintf(w, "<CopyPartResult><ETag>%s</ETag></CopyPartResult>", stored.Header().Get("ETag"))
}

func (s *Server) ask(method, target string, header http.Header, body io.Reader) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, target, body)
	answer := httptest.NewRecorder()
	request.Header = header
	s.origin.ServeHTTP(answer, request)
	return answer
}

type counted struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (c counted) Write(data []byte) (int, error) {
	c.bytes.Add(int64(len(data))) // first, because the client may be done before the write returns
	n, err := c.ResponseWriter.Write(data)
	c.bytes.Add(int64(n - len(data)))
	return n, err
}

// Put stores an object, in the place of any other, and returns its name for the command.
func (s *Server) Put(key string, data []byte) string {
	if s.backend == nil {
		return s.PutWith(key, data, nil)
	}
	s.Delete(key)
	// It fails only without the bucket.
	_, _ = s.backend.PutObject(Bucket, key, map[string]string{}, bytes.NewReader(data), int64(len(data)), nil)
	return Root + "/" + key
}

// Delete removes an object, if it is there.
func (s *Server) Delete(key string) {
	if s.backend == nil {
		s.Ask(http.MethodDelete, key, "", nil, nil)
		return
	}
	_, _ = s.backend.DeleteObject(Bucket, key)
}

// Get returns an object, or nil.
func (s *Server) Get(key string) []byte {
	if s.backend == nil {
		if answer := s.Ask(http.MethodGet, key, "", nil, nil); answer.Code == http.StatusOK {
			return answer.Body.Bytes()
		}
		return nil
	}
	object, err := s.backend.GetObject(Bucket, key, nil)
	if err != nil {
		return nil
	}
	defer object.Contents.Close()
	data, _ := io.ReadAll(object.Contents) // it is in memory
	return data
}

// Keys returns those of all objects, in order, and then "upload of KEY" for each upload that is not finished.
func (s *Server) Keys() []string {
	keys := s.objectKeys()
	for _, upload := range s.list("uploads").Upload {
		keys = append(keys, "upload of "+upload.Key)
	}
	return keys
}

func (s *Server) objectKeys() (keys []string) {
	if s.backend == nil {
		for _, object := range s.list("list-type=2").Contents {
			keys = append(keys, object.Key)
		}
		return keys
	}
	list, err := s.backend.ListBucket(Bucket, nil, gofakes3.ListBucketPage{})
	if err != nil {
		panic(errors.WithStack(err))
	}
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}
