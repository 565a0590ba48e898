// Package leaktest checks every exported type of the SDK: that logging it shows
// nothing private, and that a struct can embed it.
package leaktest
