// Assistant is a shopping assistant's backend and page, to copy. It starts three
// test shops and prints a URL. It needs no key: a rule-based stand-in plays the model.
//
// Read assistant.go for the set-up, routes.go for the requests, and package chat
// for the model's loop. Your own program needs neither shops.go nor standin.go.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

type options struct {
	listen, url, postgres, key string
	shops                      []shop
}

func main() {
	o := options{key: os.Getenv("ASSISTANT_KEY")}
	flag.StringVar(&o.listen, "listen", "127.0.0.1:0", "the `address` to serve on")
	flag.StringVar(&o.url, "url", "", "the `URL` at which shops reach this program, such as a load balancer's (default: its own)")
	flag.StringVar(&o.postgres, "postgres", "", "keep everything in the PostgreSQL at this `URL`, sealed with $ASSISTANT_KEY (default: in memory)")
	flag.Func("shop", "use the running shop `name=URL`, and start none; can be repeated", func(value string) error {
		name, url, ok := strings.Cut(value, "=")
		if !ok {
			return errors.New("want name=URL")
		}
		o.shops = append(o.shops, shop{name, url})
		return nil
	})
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, o options, out io.Writer) error {
	shared, err := openStorage(ctx, o.postgres, o.key)
	if err != nil {
		return err
	}
	defer shared.close()
	if o.shops == nil {
		test := startTestShops()
		defer test.close()
		o.shops = test.shops
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	own := "http://" + listener.Addr().String()
	o.url = strings.TrimSuffix(cmp.Or(o.url, own), "/")

	model := standIn{} // or any chat.Model, such as those of examples/vendors
	a, err := newAssistant(ctx, model, shared, o.url, o.shops)
	if err != nil {
		return err
	}

	fmt.Fprintln(out, "The assistant is at", own)
	if o.postgres != "" {
		fmt.Fprintf(out, "For another process, use the same -postgres and ASSISTANT_KEY, and:\n  -url %s", o.url)
		for _, s := range o.shops {
			fmt.Fprintf(out, " -shop %q", s.name+"="+s.url)
		}
		fmt.Fprintln(out)
	}

	server := &http.Server{Handler: a.routes(), ReadHeaderTimeout: 10 * time.Second}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return a.ledger.Run(ctx) }) // it settles what a crash or a lost webhook leaves open
	group.Go(func() error { return shared.purge(ctx) })
	group.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	<-ctx.Done()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = server.Shutdown(grace) // a payment that it cuts short is in the ledger
	return group.Wait()
}
