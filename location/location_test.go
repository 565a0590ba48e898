package location_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/location"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestSearchAndLookup(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		client := location.NewClient(shop)
		found, err := client.Lookup(t.Context(), location.LookupRequest{IDs: []string{"nowhere", "store_mall"}})
		if v < ucp.Version20260825 {
			if !errors.Is(err, ucp.ErrNotNegotiated) {
				t.Errorf("Lookup = %v, want ErrNotNegotiated", err)
			}
			return
		}
		if mall, ok := testkit.Must(found, err)(t).Find("store_mall"); !ok || len(found.Locations) != 1 || mall.Geo.Latitude != 39.76 {
			t.Errorf("found %+v", found.Locations)
		}
		evening := time.Date(2026, 5, 18, 15, 0, 0, 0, time.FixedZone("", -5*3600))
		for _, c := range []struct {
			req  location.SearchRequest
			want string
		}{
			{location.SearchRequest{Page: ucp.PageRequest{Limit: 1}}, "store_northstore_mall"},
			{location.SearchRequest{Distance: &location.Distance{Center: location.Point{Latitude: 39.81, Longitude: -89.65}, Max: 2000}}, "store_north"},
			{location.SearchRequest{Serves: &location.Target{Area: &location.Area{Country: "FR"}}}, ""},
			{location.SearchRequest{Filters: location.Filters{Hours: location.HoursFilter{OpenAt: evening}}}, "store_mall"},
			{location.SearchRequest{Filters: location.Filters{Amenities: []string{location.AmenityWiFi}}}, "store_mall"},
			{location.SearchRequest{Filters: location.Filters{Items: []string{"samovar", "mug"}}}, "store_north"},
		} {
			got := ""
			for l, err := range client.SearchAll(t.Context(), c.req) {
				got += testkit.Must(l, err)(t).ID
			}
			if got != c.want {
				t.Errorf("%s: got %q, want %q", testkit.Must(json.Marshal(c.req))(t), got, c.want)
			}
		}
	})
}

func TestRefusals(t *testing.T) {
	client := location.NewClient(testkit.Answering(t, 200, `{"locations":[{"id":"a"},{"id":"b","amenities":{"com.example.x":{}}}]}`))
	for want, req := range map[string]location.SearchRequest{
		"latitude":          {Distance: &location.Distance{Center: location.Point{Latitude: 91}}},
		"negative":          {Distance: &location.Distance{Max: -1}},
		"exactly one":       {Serves: &location.Target{Point: &location.Point{}, Area: &location.Area{Country: "US"}}},
		"needs a country":   {Serves: &location.Target{Area: &location.Area{}}},
		"lacks the amenity": {Filters: location.Filters{Amenities: []string{location.AmenityParking}}},
		"no description":    {},
	} {
		if _, err := client.Search(t.Context(), req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

const bar = `{"timezone":"America/New_York","hours":[
	{"day":"monday","opens":"10:00","closes":"12:00"},{"day":"monday","opens":"22:00","closes":"02:00"},
	{"day":"sunday","opens":"00:00","closes":"23:59"}],"exception_hours":[
	{"valid_from":"2026-06-09","valid_through":"2026-06-09"},
	{"valid_from":"2026-06-17","valid_through":"2026-06-18","opens":"20:00","closes":"01:00"}]}`

func TestOpenAt(t *testing.T) {
	read := func(text string) (l location.Location) {
		if err := json.Unmarshal([]byte(text), &l); err != nil {
			t.Fatal(err)
		}
		return l
	}
	for at, want := range map[string]bool{
		"2026-06-01T10:00:00-04:00": true, "2026-06-01T12:00:00-04:00": false, "2026-06-01T10:00:00Z": false,
		"2026-06-02T01:59:59-04:00": true, "2026-06-02T02:00:00-04:00": false, // Monday's night
		"2026-06-07T23:59:30-04:00": true, "2026-11-01T01:30:00-04:00": true, "2026-11-01T01:30:00-05:00": true, // whole days
		"2026-06-08T23:00:00-04:00": true, "2026-06-09T01:00:00-04:00": false, // a closure begins at midnight
		"2026-06-17T00:30:00-04:00": false, "2026-06-18T00:30:00-04:00": true, "2026-06-19T00:30:00-04:00": true,
	} {
		if got, err := read(bar).OpenAt(testkit.Must(time.Parse(time.RFC3339, at))(t)); got != want || err != nil {
			t.Errorf("%s: got %t, %v", at, got, err)
		}
	}
	for from, to := range map[string]string{
		"America/New_York": "Local", `"timezone"`: `"zone"`, `"hours"`: `"other"`, "12:00": "10:00", "22:00": "9:00", "sunday": "sun",
		`"valid_from":"2026-06-09"`: `"valid_from":"2026-06-10"`,
	} {
		monday := time.Date(2026, 6, 1, 15, 0, 0, 0, time.UTC)
		if open, err := read(strings.Replace(bar, from, to, 1)).OpenAt(monday); open || !errors.Is(err, location.ErrUnknownHours) {
			t.Errorf("with %s for %s: %t, %v", to, from, open, err)
		}
	}
}

func FuzzOpenAt(f *testing.F) {
	f.Add([]byte(bar), int64(1780322400))
	f.Fuzz(func(t *testing.T, data []byte, seconds int64) {
		var l location.Location
		if l.UnmarshalJSON(data) != nil {
			return
		}
		if open, err := l.OpenAt(time.Unix(seconds, 0)); open && (err != nil || len(l.Hours)+len(l.ExceptionHours) == 0) {
			t.Fatalf("open without a schedule: %v", err)
		}
	})
}

func TestStoredFormats(t *testing.T) {
	data := bytes.TrimSpace(testkit.Must(os.ReadFile("testdata/stored/result-1.json"))(t))
	var r location.Result
	if err := json.Unmarshal(data, &r); err != nil || r.Locations[0].Geo.Latitude != 39.82 {
		t.Fatalf("read %v, %v", r, err)
	}
	if again := testkit.Must(json.Marshal(r))(t); !bytes.Equal(again, data) {
		t.Errorf("written again as %s", again)
	}
}
