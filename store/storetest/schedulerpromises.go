package storetest

import (
	"fmt"
	"slices"
	"time"
)

var schedulerPromises = []promise[queue]{
	{"LongestDueComesFirst", longestDueComesFirst},
	{"JobsBecomeDue", jobsBecomeDue},
	{"ScheduleReplacesTheTime", scheduleReplacesTheTime},
	{"LeasesHold", leasesHold},
	{"LeasesEnd", leasesEnd},
	{"Unschedule", unschedule},
	{"JobsAreInByteOrder", jobsAreInByteOrder},
	{"QueuesAreApart", queuesAreApart},
	{"BadArgumentsAreRefused", badArgumentsAreRefused},
	{"ContextIsObeyed", schedulerObeysContext},
	{"ClaimIsAtomic", claimIsAtomic},
}

const overdue = -time.Minute

func longestDueComesFirst(q queue) {
	q.wantClaim(10)
	q.schedule("a", -2*time.Hour)
	q.schedule("b", -4*time.Hour)
	q.schedule("c", -time.Hour)
	q.schedule("d", -3*time.Hour)
	q.schedule("e", time.Minute)
	q.wantClaim(3, "b", "d", "a")
	q.wantClaim(10, "c")
}

func jobsBecomeDue(q queue) {
	q.schedule("later", time.Minute)
	q.schedule("now", 0)
	q.wantClaim(10, "now")
	q.schedule("soon", brief)
	eventually(q.T, "a job to become due", func() bool { return slices.Equal(q.claim(10, time.Hour), []string{"soon"}) })
}

func scheduleReplacesTheTime(q queue) {
	q.schedule("put off", overdue)
	q.schedule("put off", time.Hour)
	q.schedule("brought forward", time.Hour)
	q.schedule("brought forward", overdue)
	q.wantClaim(10, "brought forward")
	q.schedule("brought forward", overdue) // during its lease
	q.wantClaim(10, "brought forward")
	q.wantJobs("", 10, "brought forward", "put off")
}

func leasesHold(q queue) {
	q.schedule("job", -2*time.Hour) // a lease counts from now, not from then
	q.wantClaim(10, "job")
	q.wantClaim(10)
}

func leasesEnd(q queue) {
	q.schedule("job", overdue)
	for range 3 {
		eventually(q.T, "a claimed job to be due again", func() bool { return slices.Contains(q.claim(10, brief), "job") })
	}
}

func unschedule(q queue) {
	q.unschedule("absent")
	q.schedule("claimed", overdue)
	q.wantClaim(10, "claimed")
	q.schedule("due", overdue)
	q.schedule("kept", overdue)
	q.unschedule("claimed")
	q.unschedule("due")
	q.wantJobs("", 10, "kept")
	q.wantClaim(10, "kept")
}

func jobsAreInByteOrder(q queue) {
	q.wantJobs("", 10)
	jobs := []string{"(", "+", "-", "10", "9", "B", "[", "a", "a b", "a-c", "ab", "~"}
	for i, job := range slices.Backward(jobs) {
		q.schedule(job, time.Duration(len(jobs)-i)*time.Hour)
	}
	q.schedule("a", overdue)
	q.wantClaim(10, "a")
	q.schedule("9", overdue)
	q.wantJobs("", 100, jobs...)
	q.wantJobs("", 2, jobs[:2]...)
	for i, job := range jobs {
		q.wantJobs(job, 2, jobs[i+1:min(i+3, len(jobs))]...)
	}
	q.wantJobs("aa", 10, "ab", "~") // a job that has gone since the last page
	q.wantClaim(10, "9")
}

func queuesAreApart(q queue) {
	other := newQueue(q.T, q.store)
	q.schedule("both", overdue)
	other.wantJobs("", 10)
	other.wantClaim(10)
	other.schedule("both", overdue)
	other.wantClaim(10, "both")
	other.unschedule("both")
	q.wantClaim(10, "both")
}

func badArgumentsAreRefused(q queue) {
	ctx := q.Context()
	q.schedule("job", overdue)
	wantErrors(q.T, map[string]error{
		"Schedule with no name":       q.store.Schedule(ctx, q.name, "", 0),
		"Claim with a limit of 0":     errorOf(q.store.Claim(ctx, q.name, 0, time.Hour)),
		"Claim with a negative limit": errorOf(q.store.Claim(ctx, q.name, -1, time.Hour)),
		"Claim with no lease":         errorOf(q.store.Claim(ctx, q.name, 1, 0)),
		"Jobs with a limit of 0":      errorOf(q.store.Jobs(ctx, q.name, "", 0)),
	})
	q.wantClaim(10, "job")
}

func schedulerObeysContext(q queue) {
	ctx := canceled(q.T)
	q.schedule("job", overdue)
	wantCanceled(q.T, map[string]error{
		"Schedule":   q.store.Schedule(ctx, q.name, "job", time.Hour),
		"Claim":      errorOf(q.store.Claim(ctx, q.name, 1, time.Hour)),
		"Unschedule": q.store.Unschedule(ctx, q.name, "job"),
		"Jobs":       errorOf(q.store.Jobs(ctx, q.name, "", 1)),
	})
	q.wantClaim(10, "job")
}

func claimIsAtomic(q queue) {
	for round := range rounds {
		var want []string
		for i := range callers {
			want = append(want, fmt.Sprintf("%d-%d", round, i))
			q.schedule(want[i], overdue)
		}
		claims := together(q.T, "Claim", func() ([]string, error) { return q.store.Claim(q.Context(), q.name, 2, time.Hour) })
		// A claim may pass over jobs that are being written, so take what is left.
		got := append(slices.Concat(claims...), q.claim(callers, time.Hour)...)
		if slices.Sort(got); !slices.Equal(got, want) {
			q.Fatalf("%d callers at once: got %q, want each of %q once", callers, got, want)
		}
	}
}
