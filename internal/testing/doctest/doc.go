// Package doctest has only tests, which keep the manual true.
package doctest
