package ledgersim

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store/pgstore"
)

const kills = 200

func TestKills(t *testing.T) {
	t.Run("PostgreSQL", func(t *testing.T) {
		t.Parallel()
		killRepeatedly(t, fixtures.Postgres(t, fixtures.Durable))
	})
	t.Run("Redis", func(t *testing.T) {
		t.Parallel()
		killRepeatedly(t, fixtures.DurableRedis(t))
	})
}

func killRepeatedly(t *testing.T, server *fixtures.Server) {
	db, closeDB, err := openDatabase(server.DSN)
	testkit.Must(0, err)(t)
	defer closeDB() //nolint:errcheck // the server ends next
	if s, isPostgres := db.(*pgstore.Store); isPostgres {
		testkit.Must(0, s.Migrate(t.Context()))(t)
	}
	o := newOffice(t, db)

	var lives atomic.Int64
	var replicas sync.WaitGroup
	for range 3 {
		replicas.Go(func() {
			for life := lives.Add(1); life <= kills && !t.Failed(); life = lives.Add(1) {
				if life == kills/2 { // under the other two
					server.Crash()
					if err := server.Start(); err != nil {
						t.Error(err)
					}
					o.count("restarts of the database")
				}
				o.startAndKill(server.DSN)
			}
		})
	}
	replicas.Wait()
	o.closeShop()

	survivor, _, err := newReplica(db, o.url, func(_ context.Context, p *purchase.Purchase) error {
		o.hear(changeOf(p))
		return nil
	})
	testkit.Must(0, err)(t)
	sweepUntilIdle(t, survivor, db)
	o.audit(survivor)
	for breach, story := range o.breaches {
		t.Errorf("%s\n%s", breach, story)
	}
	o.counts["calls cut short"] = len(o.calls) - o.counts["calls that ended"]
	logCounts(t, o.counts)
	if got := o.counts["kills"]; got != kills {
		t.Errorf("kills: got %d, want %d", got, kills)
	}
	wantReached(t, o.counts, "restarts of the database", "calls cut short", "charges", "hand-offs", "refusals by a budget", "ended placed", "ended closed")
}

// startAndKill lets a worker begin some writes, and kills it a moment later.
func (o *office) startAndKill(dsn string) {
	worker := exec.Command(os.Args[0])
	worker.Env = append(os.Environ(), workerSetting+"="+dsn+" "+o.url)
	var complaint bytes.Buffer
	worker.Stderr = &complaint
	writes, err := worker.StdoutPipe()
	if err == nil {
		err = worker.Start()
	}
	if err != nil {
		o.t.Error(err)
		return
	}
	_, _ = io.CopyN(io.Discard, writes, 1+o.random.Int64N(60)) // if it ends first, its status says so
	time.Sleep(time.Duration(o.random.IntN(2000)) * time.Microsecond)
	_ = worker.Process.Kill()
	err = worker.Wait()
	if worker.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL || bytes.Contains(complaint.Bytes(), []byte("DATA RACE")) {
		o.t.Errorf("a worker: got %v, want it to run until it is killed\n%s", err, &complaint)
		return
	}
	o.count("kills")
}

// sweepUntilIdle returns once nothing is scheduled.
func sweepUntilIdle(t *testing.T, l *purchase.Ledger, db database) {
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		testkit.Must(0, l.Sweep(t.Context()))(t)
		payments := testkit.Must(db.Jobs(t.Context(), "ucpkit:purchase:payments", "", 1))(t)
		handOffs := testkit.Must(db.Jobs(t.Context(), "ucpkit:purchase:hand-offs", "", 1))(t)
		if len(payments)+len(handOffs) == 0 {
			return
		}
	}
	t.Error("got jobs that never end, want none once every checkout has ended")
}
