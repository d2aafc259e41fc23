// Package recorders tests what real recorders and editors do to frames and their times, through the whole product.
package recorders
