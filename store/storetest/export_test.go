package storetest

import "time"

// Hurry shortens the wait for what will never happen.
func Hurry() { patience = time.Second }
