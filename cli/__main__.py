from symlock.cli.main import main

raise SystemExit(main())
