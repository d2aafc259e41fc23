package oracle

import (
	"bufio"
	"fmt"
	"net"
	"net/textproto"
	"strings"
	"testing"
)

// Interleaved returns a packet of RTP, on an even channel, or of RTCP, on the next, as RTSP sends it over its own
// connection.
func Interleaved(channel int, packet []byte) []byte {
	return append(U16('$'<<8|channel, len(packet)), packet...)
}

// ServeRTSP gives one client some [Interleaved] packets of the media that lines of SDP describe, and returns the URL.
func ServeRTSP(tb testing.TB, packets []byte, media ...string) string {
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
		description, channel := "v=0\r\n", -2
		for i, medium := range media {
			description += fmt.Sprintf("%s\r\na=control:%d\r\n", medium, i)
		}
		requests := textproto.NewReader(bufio.NewReader(connection))
		for line, err := requests.ReadLine(); err == nil; line, err = requests.ReadLine() {
			header, _ := requests.ReadMIMEHeader()
			body := ""
			if strings.HasPrefix(line, "DESCRIBE") {
				body = description
			}
			if strings.HasPrefix(line, "SETUP") {
				channel += 2
			}
			fmt.Fprintf(connection, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\nTransport: "+
				"RTP/AVP/TCP;interleaved=%d-%d\r\nContent-Length: %d\r\n\r\n%s",
				header.Get("CSeq"), max(channel, 0), max(channel, 0)+1, len(body), body)
			if strings.HasPrefix(line, "PLAY") {
				_, _ = connection.Write(packets) // the recording will show any loss
				_ = connection.(*net.TCPConn).CloseWrite()
			}
		}
	}()
	return "rtsp://" + listener.Addr().String() + "/camera"
}
