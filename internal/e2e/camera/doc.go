// Package camera tests the records of cameras through the whole product.
package camera
