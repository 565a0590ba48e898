package pgstore_test

import (
	"context"
	"database/sql"
	"log"
	"os"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/ucpkit/ucpkit/store/pgstore"
)

func Example() {
	ctx := context.Background()
	db, err := sql.Open("pgx", os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	db.SetMaxOpenConns(16)
	db.SetMaxIdleConns(16)
	shared, err := pgstore.New(db, pgstore.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := shared.Migrate(ctx); err != nil {
		log.Fatal(err)
	}

	go func() {
		for range time.Tick(10 * time.Minute) {
			if _, err := shared.Purge(ctx); err != nil {
				log.Print(err)
			}
		}
	}()
}
