package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"log/slog"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/pgstore"
)

// storage is all that two processes have to share.
type storage struct {
	store   store.Store
	keyring *store.Keyring
	close   func()
}

func openStorage(ctx context.Context, postgres, key string) (storage, error) {
	if postgres == "" {
		keyring, err := store.NewKeyring([]byte(rand.Text() + rand.Text()))
		return storage{&store.Memory{}, keyring, func() {}}, err
	}
	keyring, err := store.NewKeyring([]byte(key))
	if err != nil {
		return storage{}, fmt.Errorf("-postgres needs ASSISTANT_KEY, such as the output of \"openssl rand -hex 32\": %w", err)
	}
	db, err := sql.Open("pgx", postgres)
	if err != nil {
		return storage{}, err
	}
	db.SetMaxOpenConns(16)
	db.SetMaxIdleConns(16)
	tables, err := pgstore.New(db, pgstore.Config{})
	if err == nil {
		err = tables.Migrate(ctx)
	}
	if err != nil {
		_ = db.Close()
		return storage{}, err
	}
	return storage{tables, keyring, func() { _ = db.Close() }}, nil
}

// purge frees the space of what has expired in PostgreSQL, until ctx ends.
func (s storage) purge(ctx context.Context) error {
	tables, isPostgres := s.store.(*pgstore.Store)
	if !isPostgres {
		return nil
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Hour):
			if _, err := tables.Purge(ctx); err != nil {
				slog.Warn("purging the store", "error", err)
			}
		}
	}
}
