# Writes the made-up files in this folder. Run it here, in a UTF-8 locale, with the package haven.
library(haven)
trials <- data.frame(study = c("Åberg", "Müller"), yi = c(-0.5, 0.3), vi = c(0.1, 0.2))

helper <- compiler::cmpfun(function(x) x + 1)
model <- lm(yi ~ 1, trials)
save(helper, trials, model, file = "with_a_function.rda")

odd <- trials
odd$scaled <- scale(c(41, 63))
odd$site <- addNA(factor(c("north", NA)))
odd$notes <- list(1:2, "a")
odd$pair <- matrix(1:4, 2)
odd$start <- as.POSIXlt(as.Date("2020-01-01") + 0:1)
saveRDS(odd, "odd_columns.rds")

latin <- trials
latin$study <- iconv(latin$study, "UTF-8", "latin1")
saveRDS(latin, "latin_declared.rds")
Encoding(latin$study) <- "unknown"
saveRDS(latin, "latin_native.rds", version = 2)

saveRDS(data.frame(trials[-1], row.names = trials$study), "row_names.rds")

saveRDS(tibble::tibble(
  study = c("Åberg", "Lost", "Gone", "Müller"),
  yi = labelled_spss(c(-0.5, -99, 999, 0.3), na_values = 999, na_range = c(-Inf, -90)),
  vi = c(0.1, 1, 1, 0.2)
), "declared_missing.rds")

saveRDS(tibble::tibble(
  study = "Oak", arm = labelled(c(0, 1), c(Drug = 0, Placebo = 1)),
  events = labelled(c(0, 15), c(none = 0)), n = 60
), "labelled.rds")
