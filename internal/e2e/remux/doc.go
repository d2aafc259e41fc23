// Package remux has only tests, which drive the whole product through libavformat's demuxers and muxers.
package remux
