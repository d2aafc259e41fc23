// Package rtp makes one orderly stream of the packets of an RTP session (RFC 3550), however they have come.
//
// Whoever has the sockets hands each datagram to a [Session], on any goroutine. The reader's goroutine then takes each
// through these steps:
//
//	decrypter  checks and decrypts SRTP (srtp.go)
//	sequencer  puts a track's packets in order, drops duplicates, and follows a sender that restarts
//	timeline   puts all tracks on one clock, and dates frames by sender reports and by ONVIF's extension
//
// What comes out is read in one of two ways. [Session.Transport] gives the bytes of a transport stream. For anything
// else a [Feed] gives packets to a depacketizer, as from one sender that never restarts and says nothing of clocks.
// So FFmpeg unpacks every payload format that it knows, and has no say in order or time.
//
// It opens no socket, and knows nothing of FFmpeg.
package rtp
