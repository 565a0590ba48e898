package chat

import (
	"bytes"
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucptest"
)

func newTranscript(t *testing.T) Transcript {
	return Transcript{Store: &store.Memory{}, Keyring: testkit.Must(store.NewKeyring(make([]byte, 32)))(t), Conversation: "visitor"}
}

func TestAppendsAtOnceAllLast(t *testing.T) {
	transcript := newTranscript(t)
	var all sync.WaitGroup
	for range 20 {
		all.Go(func() {
			if _, err := transcript.Append(t.Context(), Message{Role: FromModel}, Message{Role: FromTool}); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	messages := testkit.Must(transcript.Messages(t.Context()))(t)
	if len(messages) != 40 {
		t.Fatalf("got %d messages, want 40", len(messages))
	}
	for i, m := range messages {
		if want := []Role{FromModel, FromTool}[i%2]; m.Role != want || m.Number != i+1 {
			t.Errorf("got number %d from the %s, want %d from the %s", m.Number, m.Role, i+1, want)
		}
	}
}

func TestOldTurnsAreDroppedWhole(t *testing.T) {
	transcript := newTranscript(t)
	var got []Message
	for range 70 {
		got = testkit.Must(transcript.Append(t.Context(), Message{Role: FromBuyer}, Message{Role: FromModel}, Message{Role: FromTool}))(t)
	}
	if len(got) != 198 || got[0].Role != FromBuyer || got[0].Number != 13 {
		t.Errorf("got %d messages from the %s's number %d on, want 198 from the buyer's number 13 on", len(got), got[0].Role, got[0].Number)
	}
}

func TestSealedForOneConversation(t *testing.T) {
	ours := newTranscript(t)
	testkit.Must(ours.Append(t.Context(), Message{Role: FromBuyer, Text: "a private wish"}))(t)
	stored := testkit.Must(ours.Store.Get(t.Context(), ours.key()))(t)
	if bytes.Contains(stored, []byte("private")) {
		t.Errorf("got %q in the store, want it sealed", stored)
	}
	theirs := Transcript{Store: ours.Store, Keyring: ours.Keyring, Conversation: "another"}
	testkit.Must(theirs.Store.SetIfAbsent(t.Context(), theirs.key(), stored, 0))(t)
	if _, err := theirs.Messages(t.Context()); !errors.Is(err, store.ErrUnsealable) {
		t.Errorf("got %v, want %v", err, store.ErrUnsealable)
	}
}

func TestStoredFormats(t *testing.T) {
	transcript := newTranscript(t)
	sample := testkit.Must(os.ReadFile("testdata/stored/transcript-1.bin"))(t)
	testkit.Must(transcript.Store.SetIfAbsent(t.Context(), "assistant:transcript:1:visitor", sample, 0))(t)
	m := testkit.Must(transcript.Messages(t.Context()))(t)
	if len(m) != 3 || m[0].Label != "Tea" || m[1].Calls[0].ID != m[2].CallID || m[2].Found.Listings[0].Product.Title != "Green tea" {
		t.Errorf("got %+v, want a buyer's search that found green tea", m)
	}
}

type endless struct{}

func (endless) Reply(context.Context, Definitions, []Message) (Message, error) {
	return Message{Calls: []Call{{ID: "call", Name: "search_products", Arguments: "not JSON"}}}, nil
}

func TestTurnEndsThoughTheModelDoesNot(t *testing.T) {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	tools := testkit.Must(agent.New(agent.Config{Business: testkit.Must(platform.Connect(t.Context(), business.URL))(t)}))(t)
	transcript := newTranscript(t)
	if err := Turn(t.Context(), endless{}, tools, transcript, Message{Role: FromBuyer}); err == nil || !strings.Contains(err.Error(), "12 steps") {
		t.Errorf("got %v, want an end after 12 steps", err)
	}
	messages := testkit.Must(transcript.Messages(t.Context()))(t)
	if last := messages[len(messages)-1]; len(messages) != 25 || !last.Failed {
		t.Errorf("got %d messages that end in %+v, want 25 that end in a failure", len(messages), last)
	}
}
