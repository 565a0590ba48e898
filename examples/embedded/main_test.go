package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

func TestRun(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	printed, out := io.Pipe()
	done := make(chan error, 1)
	go func() {
		err := run(ctx, out)
		out.CloseWithError(err)
		done <- err
	}()
	url := strings.Fields(testkit.Must(bufio.NewReader(printed).ReadString('\n'))(t))[1]

	buyer := &http.Client{Jar: testkit.Must(cookiejar.New(nil))(t)}
	resp := testkit.Must(buyer.Get(url))(t) //nolint:bodyclose // closed on the next line
	defer resp.Body.Close()
	if page := string(testkit.Must(io.ReadAll(resp.Body))(t)); !strings.Contains(page, "ec_delegate=payment.instruments_change") {
		t.Errorf("HTTP %d: %s", resp.StatusCode, page)
	}
	stranger := testkit.Must(http.Get(resp.Request.URL.String()))(t) //nolint:bodyclose // closed on the next line
	defer stranger.Body.Close()
	if stranger.StatusCode != http.StatusForbidden {
		t.Errorf("a stranger got HTTP %d", stranger.StatusCode)
	}
	interrupt()
	if err := <-done; err != nil {
		t.Error(err)
	}
}
