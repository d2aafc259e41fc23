// Package sources tests the sources of time, picture matching and added KLV through the whole product.
package sources
