package store_test

import (
	"testing"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/storetest"
)

func TestContract(t *testing.T) { storetest.Run(t, &store.Memory{}) }
