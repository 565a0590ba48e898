package storetest_test

import (
	"testing"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/storetest"
)

// myStore has only the methods of store.Store, as the thinnest wrapper does.
type myStore struct{ store.Store }

func newMyStore() myStore { return myStore{&store.Memory{}} }

func TestMyStore(t *testing.T) {
	storetest.Run(t, newMyStore())
}
