// Package media inserts, extracts, verifies and strips time stamps in whole files and streams.
//
// An input or output is a path, s3://BUCKET/KEY, an FFmpeg URL, or "-" for standard input or output. Only a name with
// "://" is a URL. A bucket is reached as the AWS SDK's environment and profiles say.
// The functions are safe to call from many goroutines. Their errors are meant for people: one line that names the
// file, the cause, and the command's flag for the option that helps.
//
// The first call takes over FFmpeg's log callback, to learn the cause of errors. Messages still go on to FFmpeg's
// default callback, which astiav.SetLogLevel quietens.
package media
