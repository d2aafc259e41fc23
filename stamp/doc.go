// Package stamp holds the values of MISB ST 0603.5 and their coded form in MISB ST 0604.6.
//
// A [Stamp] is what a frame carries: a count, a unit and a [Status]. The bytes do not say which [Scale] the count is
// on, so only a [Converter] can relate it to an [Instant] or to a [UTC] date. All arithmetic is on integers.
//
// This package and those below it are pure Go.
package stamp
