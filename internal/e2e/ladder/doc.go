// Package ladder has only tests, which drive the whole product through presentations of HLS and DASH.
package ladder
