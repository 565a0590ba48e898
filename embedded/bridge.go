package embedded

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// bridgeTimeout bounds the callbacks of one request. None of them waits for the buyer.
const bridgeTimeout = time.Minute

// A bridgeRequest is a message from the frame, or the buyer's answer to a sheet.
type bridgeRequest struct {
	Message string `json:"message"`
	// Activated: the buyer had just clicked or typed when the message came.
	Activated bool    `json:"activated"`
	Answer    *answer `json:"answer"`
}

type answer struct {
	Sheet   string       `json:"sheet"`
	Agreed  bool         `json:"agreed"`
	Choice  int          `json:"choice"`
	Address *ucp.Address `json:"address"` // typed, in place of a choice
}

// A bridgeReply tells the page what to do.
type bridgeReply struct {
	Reply   json.RawMessage `json:"reply,omitzero"` // for the frame
	Sheet   *sheet          `json:"sheet,omitzero"`
	Notice  string          `json:"notice,omitzero"`
	Outcome *outcome        `json:"outcome,omitzero"`
}

// A visit is one HTTP request to a page.
//
// Nothing waits on the server for the buyer. A message that needs the buyer is
// stored as a question, and is handled anew, by whichever replica, with the answer.
type visit struct {
	handler *Handler
	id      string
	record  *record
	page    PageConfig
	session *Session

	request  bridgeRequest
	question *question // the one being asked, or the one that request answers
	out      bridgeReply
}

func (h *Handler) resume(ctx context.Context, id string, rec *record) (*visit, error) {
	shop, err := h.cfg.Connect(ctx, rec.Business)
	switch {
	case err != nil:
		return nil, fmt.Errorf("embedded: Connect: %w", err)
	case shop == nil || shop.Origin() != rec.Business || shop.Version() != rec.Release:
		return nil, fmt.Errorf("embedded: Connect did not return %s at release %s", rec.Business, rec.Release)
	}
	v := &visit{handler: h, id: id, record: rec}
	if v.page, err = h.configure(ctx, rec.User, shop); err != nil {
		return nil, err
	}
	v.session = &Session{shop: shop, release: release.For(rec.Release), cfg: v.page.Config, ui: v.ui(), frame: rec.Frame}
	v.session.cfg.OnEvent = v.onEvent
	v.session.update = func(ctx context.Context, change func(*state)) error {
		return h.modify(ctx, id, func(rec *record) { change(&rec.State) })
	}
	return v, nil
}

func (v *visit) serveBridge(w http.ResponseWriter, r *http.Request) {
	if subtle.ConstantTimeCompare([]byte(r.Header.Get("Page-Token")), []byte(v.record.Token)) != 1 {
		http.Error(w, "Only the page may use its bridge.", http.StatusForbidden)
		return
	}
	// Quoting can double a message.
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 2*maxMessage)).Decode(&v.request); err != nil {
		http.Error(w, "The request cannot be read.", http.StatusBadRequest)
		return
	}
	// An order must reach OnEvent even if the buyer closes the page at once.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), bridgeTimeout)
	defer cancel()
	switch err := v.bridge(ctx); {
	case errors.Is(err, errStale):
		http.Error(w, "That question is no longer open.", http.StatusConflict)
	case err != nil:
		v.handler.unavailable(w, r, err)
	default:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(v.out) // the page has gone
	}
}

var errStale = errors.New("embedded: the question is not open")

func (v *visit) bridge(ctx context.Context) error {
	message := v.request.Message
	if a := v.request.Answer; a != nil {
		// Taking the question first makes an answer count once.
		err := v.modify(ctx, func(rec *record) {
			if v.question = nil; rec.Question != nil && rec.Question.ID == a.Sheet {
				v.question, rec.Question = rec.Question, nil
			}
		})
		if err != nil {
			return err
		}
		if v.question == nil {
			return errStale
		}
		message = v.question.Message
	}
	reply, err := v.session.Handle(ctx, []byte(message))
	if errors.Is(err, errAsked) {
		return v.ask(ctx, message)
	}
	if v.out.Reply = reply; err != nil && !errors.Is(err, ErrCanceled) {
		v.handler.cfg.OnError(ctx, err)
		if errors.Is(err, refuseTerms) {
			v.out.Notice = "Nothing was paid: the order has changed, or cannot be approved as it stands."
		}
	}
	return nil
}

// ask stores the question, unless one is open or it is too large.
func (v *visit) ask(ctx context.Context, data string) error {
	m, err := parseMessage([]byte(data), peer.Of(v.session.shop).Platform)
	if err != nil {
		return err
	}
	err = v.keep(ctx, m)
	if _, refused := errors.AsType[*refusal](err); refused {
		v.handler.cfg.OnError(ctx, fmt.Errorf("embedded: message %.60q: %w", m.method, err))
		v.out = bridgeReply{Reply: v.session.reply(m.id, result{}, err)}
		return nil
	}
	return err
}

// keep stores the question with the one parameter that its answer needs. A
// checkout stays whole, since it may be signed.
func (v *visit) keep(ctx context.Context, m message) error {
	param := string(kindCheckout)
	if v.out.Sheet.Link != "" {
		param = "url"
	}
	needed, err := json.Marshal(map[string]any{
		"jsonrpc": "2.0", "id": m.id, "method": m.method, "params": map[string]json.RawMessage{param: m.params[param]},
	})
	if err != nil {
		return err
	}
	q, busy := v.question, false
	q.ID, q.Message = rand.Text(), string(needed)
	if stored, err := json.Marshal(q); err != nil {
		return err
	} else if len(stored) > maxQuestion {
		return refuseSize.because(fmt.Errorf("it needs %d bytes of the store, and may have %d", len(stored), maxQuestion))
	}
	v.out.Sheet.ID = q.ID
	err = v.modify(ctx, func(rec *record) {
		if busy = rec.Question != nil; !busy {
			rec.Question = q
		}
	})
	if err == nil && busy {
		return refuseBusy
	}
	return err
}

func (v *visit) modify(ctx context.Context, change func(*record)) error {
	return v.handler.modify(ctx, v.id, change)
}

func (v *visit) onEvent(ctx context.Context, e Event) {
	if v.page.OnEvent != nil {
		v.page.OnEvent(ctx, e)
	}
	switch e.Type {
	case EventUnconfirmed:
		v.out.Notice = "The shop has not confirmed this yet. Check with the shop before you pay again."
		return
	case EventComplete, EventError:
		v.out.Outcome = v.outcomeOf(ctx, e)
	case EventReady: // the frame that asked has gone
	default:
		return
	}
	err := v.modify(ctx, func(rec *record) {
		if rec.Question = nil; v.out.Outcome != nil {
			rec.Outcome = v.out.Outcome
		}
	})
	if err != nil {
		v.handler.cfg.OnError(ctx, err)
	}
}
