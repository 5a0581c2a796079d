# Writes the R files of the tests. Run it in this folder.
date <- as.POSIXct(c("2024-01-08 09:00", "2024-01-14 18:00"), tz = "America/Los_Angeles")
saveRDS(data.frame(date, site = "mill creek", count = c(10, 40)), "first/catch.rds")

times <- c("2024-01-14 18:00", NA, "2024-07-01 23:30")
kinds <- data.frame(
  sequence = 1:3,
  whole = c(7L, NA, -2L),
  number = sort(c(3.5, 1, 2)),
  text = c("Pe\u00f1a", NA, iconv("Pe\u00f1a", "UTF-8", "latin1")),
  digits = as.character(c(10L, NA, 3L)),
  factor = factor(c("b", NA, "a")),
  flag = c(TRUE, NA, FALSE),
  day = as.Date(substr(times, 1, 10)),
  pacific = as.POSIXct(times, tz = "America/Los_Angeles"),
  utc = as.POSIXct(times, tz = "UTC"),
  span = as.difftime(c(1.5, NA, 9), units = "hours")
)
kinds$fields <- strptime(times, "%Y-%m-%d %H:%M", tz = "UTC")
kinds$list <- list(1, "a", NULL)
attr(kinds, "extras") <- list(new.env(), y ~ x)
grid <- matrix(1:6, 2)
save(kinds, grid, file = "kinds.rda", compress = "xz")
saveRDS(kinds, "kinds.rds", version = 2)

words <- c("", NA, "fry", "silvery parr", strrep("x", 300))
saveRDS(data.frame(text = rep(words, 20000), row = 1:100000), "long.rds", compress = "xz")
saveRDS(data.frame(date = .POSIXct(1705255200), site = "ubc", count = 1), "zoneless.rds")
saveRDS(list(a = 1), "list.rds")
rst_catch <- data.frame(
  date = as.Date(c("2024-01-02", "2024-01-13")), site = "ubc", count = c(1200, 3),
  fork_length = c(36.5, NA), adipose_clipped = c(FALSE, TRUE)
)
save(rst_catch, file = "week.rda", compress = "bzip2")
