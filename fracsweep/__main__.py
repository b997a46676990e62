from fracsweep.cli import main

raise SystemExit(main())
