package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *assistant) routes() http.Handler {
	page := http.NewServeMux()
	page.Handle("GET /{$}", a.handle(a.show))
	page.Handle("GET /static/", http.FileServerFS(static))
	page.Handle("POST /say", a.turn(say))
	page.Handle("POST /buy", a.turn(buy))
	page.Handle("POST /approve", a.turn(approve))
	page.Handle("POST /decline", a.turn(decline))

	mux := http.NewServeMux()
	mux.Handle("/", a.guard(page))
	mux.Handle("/ucp/", a.platform.ProfileHandler())
	mux.Handle("/webhook", a.webhook)
	return mux
}

// A refusal is an error that the visitor may read.
type refusal string

func (r refusal) Error() string { return string(r) }

func (a *assistant) handle(serve func(http.ResponseWriter, *http.Request, visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v, err := a.visit(a.conversation(w, r))
		if err == nil {
			err = serve(w, r, v)
		}
		if refused, ok := errors.AsType[refusal](err); ok {
			http.Error(w, string(refused), http.StatusBadRequest)
		} else if err != nil && r.Context().Err() == nil {
			slog.Error("serving the page", "route", r.Pattern, "error", err)
			http.Error(w, "Something went wrong. Look at your orders before you try again.", http.StatusInternalServerError)
		}
	}
}

// turn makes a form into a message, has the model answer, and shows the page again.
func (a *assistant) turn(read func(context.Context, *http.Request, visit) (chat.Message, error)) http.HandlerFunc {
	return a.handle(func(w http.ResponseWriter, r *http.Request, v visit) error {
		// Closing the tab should not cut a payment short.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), 2*time.Minute)
		defer cancel()
		message, err := read(ctx, r, v)
		if err != nil {
			return err
		}
		if err := chat.Turn(ctx, a.model, v.tools, v.transcript, message); err != nil {
			return err
		}
		http.Redirect(w, r, "/", http.StatusSeeOther)
		return nil
	})
}

func say(_ context.Context, r *http.Request, _ visit) (chat.Message, error) {
	text := strings.TrimSpace(r.PostFormValue("text"))
	if text == "" || len(text) > 2000 {
		return chat.Message{}, refusal("A message must have 1 to 2,000 bytes.")
	}
	return chat.Message{Role: chat.FromBuyer, Text: text}, nil
}

var unmark = strings.NewReplacer("«", "", "»", "")

// buy is a card's button. The title and the id are a shop's words, so the model
// gets only the id, and marked as such.
func buy(ctx context.Context, r *http.Request, v visit) (chat.Message, error) {
	messages, err := v.transcript.Messages(ctx)
	if err != nil {
		return chat.Message{}, err
	}
	for _, m := range messages {
		if m.Found == nil {
			continue
		}
		for _, l := range m.Found.Listings {
			for _, variant := range l.Product.Variants {
				if l.Shop == r.PostFormValue("shop") && variant.ID == r.PostFormValue("variant") {
					text := fmt.Sprintf("Buy one of the variant «%s» %s", unmark.Replace(variant.ID), l.Shop)
					return chat.Message{Role: chat.FromBuyer, Text: text, Label: "Buy " + variant.Title}, nil
				}
			}
		}
	}
	return chat.Message{}, refusal("That product is no longer in this conversation. Search for it again.")
}

// approve is the only way to pay. The id names the terms that the sheet showed.
func approve(ctx context.Context, r *http.Request, v visit) (chat.Message, error) {
	id := r.PostFormValue("approval")
	result := v.tools.Approve(ctx, id, checkout.CompleteRequest{Payment: ucp.PayWith(card)})
	pending, _ := v.tools.Pending(ctx) // if this fails, the model still says what happened
	switch isStillOpen := slices.ContainsFunc(pending, func(a agent.Approval) bool { return a.ID == id }); {
	case isStillOpen && errors.Is(result.Err, checkout.ErrOverLimit):
		return chat.Message{}, refusal("This is no longer within your limit, so nothing was paid.")
	case isStillOpen:
		return chat.Message{}, refusal("This cannot be paid just now, and nothing was. Try again in a moment.")
	}
	return answered(result)
}

func decline(ctx context.Context, r *http.Request, v visit) (chat.Message, error) {
	return answered(v.tools.Decline(ctx, r.PostFormValue("approval")))
}

// answered has the model told what came of the buyer's answer, a failed payment too.
func answered(result agent.Result) (chat.Message, error) {
	if errors.Is(result.Err, agent.ErrNoApproval) {
		return chat.Message{}, refusal("That approval is no longer open, so this click paid nothing.")
	}
	return chat.Message{Role: chat.FromApp, Text: result.Text}, nil
}
