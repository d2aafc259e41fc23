package witness

import (
	"bufio"
	"fmt"
	"net"
	"net/textproto"
	"strings"
	"testing"
)

// Interleaved returns a packet of RTP, on channel 0, or of RTCP, on 1, as RTSP sends it over its own connection.
func Interleaved(channel int, packet []byte) []byte {
	return append(U16('$'<<8|channel, len(packet)), packet...)
}

// ServeRTSP gives one client some [Interleaved] packets of the medium that lines of SDP describe, and returns the URL.
func ServeRTSP(tb testing.TB, medium string, packets []byte) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = listener.Close() })
	go func() {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		defer connection.Close()
		requests := textproto.NewReader(bufio.NewReader(connection))
		for line, err := requests.ReadLine(); err == nil; line, err = requests.ReadLine() {
			header, _ := requests.ReadMIMEHeader()
			body := map[bool]string{true: "v=0\r\n" + medium + "\r\na=control:a\r\n"}[strings.HasPrefix(line, "DESCRIBE")]
			fmt.Fprintf(connection, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\nTransport: RTP/AVP/TCP;interleaved=0-1\r\nContent-Length: %d\r\n\r\n%s",
				header.Get("CSeq"), len(body), body)
			if strings.HasPrefix(line, "PLAY") {
				_, _ = connection.Write(packets) // the recording will show any loss
				_ = connection.(*net.TCPConn).CloseWrite()
			}
		}
	}()
	return "rtsp://" + listener.Addr().String() + "/camera"
}
